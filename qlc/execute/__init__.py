"""Runs a program: the plan says what runs where and why, and the rest carries it out."""
