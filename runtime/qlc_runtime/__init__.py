"""What a compiled program needs to run: gates, circuits, values, the machine, readouts and devices.

The whole package is private. What users may rely on is exported by `qlc`.
"""
