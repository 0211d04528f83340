"""The prelude and the standard library, which are written in `.ql` and shipped with qlc."""
