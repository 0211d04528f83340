"""`qlc repl`: a program that is written, and run, one entry at a time."""
