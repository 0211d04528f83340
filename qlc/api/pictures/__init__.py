"""Circuits and results, as text and as figures. Only figures need Matplotlib."""
