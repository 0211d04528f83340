"""The untyped linear calculus of van Tonder's "A lambda calculus for quantum computation", in `.lq` files."""
