"""Chooses among equivalent circuits, by the goal of `--minimize` or by a device's cost model."""
