"""The command line, and the tools that it starts."""
