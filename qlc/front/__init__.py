"""The front end: parses source text, resolves its names and infers its types, which gives a checked program."""
