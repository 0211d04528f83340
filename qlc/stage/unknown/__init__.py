"""Bits and numbers that depend on measurements."""
