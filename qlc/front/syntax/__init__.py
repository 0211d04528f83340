"""The lexer and the LALR parser, built with SLY, which take source text to an abstract syntax tree."""
