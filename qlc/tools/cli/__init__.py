"""The `qlc` command: a thin layer over the Python API."""
