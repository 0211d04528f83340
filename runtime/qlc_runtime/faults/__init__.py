"""Follows every path of a program that returns a bit, to find the faults that make it 1, or the probability of that.

A row of a `near_clifford` table is here a path, with a *weight* and an *order*, which is its number of faults.
"""
