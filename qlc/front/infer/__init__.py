"""Name resolution and type checking: Hindley-Milner inference, exhaustiveness of matches, then affine types."""
