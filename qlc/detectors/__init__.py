"""Detectors and `corrected`: their values without noise, their error models, and how they leave the circuit."""
