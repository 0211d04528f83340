"""Runs programs on this machine: whole circuits on an engine, and the rest on the host."""
