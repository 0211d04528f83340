"""The `qlc` command, with its formatter, REPL, language server and regression benchmark."""
