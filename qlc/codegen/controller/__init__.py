"""Fitting for a target that has numbers: its classical logic becomes plain statements."""
