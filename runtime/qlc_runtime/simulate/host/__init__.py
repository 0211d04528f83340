"""Runs what no circuit can hold: the host decides, and Aer does the quantum work in segments."""
