"""Symbolic values: bits and numbers that depend on measurements."""
