"""Chooses among circuits that mean the same: by a goal, or by the cost model of a device."""
