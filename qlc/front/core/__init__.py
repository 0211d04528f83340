"""The abstract syntax tree and the types that every later stage shares."""
