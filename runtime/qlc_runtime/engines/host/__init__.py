"""Runs what no circuit can hold: the host decides, and NumPy, or Aer for a large state, does the quantum work."""
