"""Tail calls that come back to where they were become `while` loops."""
