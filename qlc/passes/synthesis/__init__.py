"""Finds small circuits for unitaries that are given as rotations, diagonals or matrices. It knows nothing of passes."""
