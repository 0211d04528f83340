"""`qlc fmt`: the one way to lay a program out."""
