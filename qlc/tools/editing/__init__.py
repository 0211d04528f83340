"""What editors need: highlighting, and a language server."""
