"""Circuit synthesis for unitaries given as rotations, diagonals or matrices. It knows nothing of passes."""
