"""A *script* is a circuit and its readout as one list of steps, which an engine runs for many shots at once."""
