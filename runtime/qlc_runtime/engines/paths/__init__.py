"""The engine that follows each distinct path of a script once, with a probability or a number of shots."""
