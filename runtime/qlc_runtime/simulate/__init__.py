"""Runs programs on this machine: whole circuits on Aer, and the rest on the host."""
