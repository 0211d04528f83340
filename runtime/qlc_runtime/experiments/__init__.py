"""Runs of many circuits: sweeps, twirled instances and the cancellation of readout errors."""
