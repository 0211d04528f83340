"""Editor support: syntax highlighting, and a Language Server Protocol (LSP) server."""
