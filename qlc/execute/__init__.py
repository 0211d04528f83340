"""Runs a program. `plan` decides what runs where and why, and the other modules carry the plans out."""
