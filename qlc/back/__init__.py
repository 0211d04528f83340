"""From a flat circuit to a file: expand, optimize, fit, emit."""
