"""What a compiled program needs at run time: the IR, the abstract machine, result decoders, engines and devices.

The whole package is private. What users may rely on is exported by `qlc`.
"""
