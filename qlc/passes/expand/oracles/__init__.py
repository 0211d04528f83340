"""Reversible logic synthesis: the ways to turn a Boolean function into an oracle circuit."""
