"""Definitions that are written in the language and shipped with qlc."""
