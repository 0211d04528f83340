"""A *sim program* is a circuit and its result decoder as one list of steps, run for many shots at once."""
