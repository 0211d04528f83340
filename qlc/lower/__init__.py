"""Lowers a checked program to a first-order host program: A-normal form (ANF), CPS, then defunctionalization."""
