"""Fuel for type inference, which is near-linear in the size of the types, but types can double with every line."""

from __future__ import annotations

from qlc_runtime.base.errors import Error, Span

_ALLOWANCE = 1_500_000
_PER_TERM = 25


class Budget:
    def __init__(self) -> None:
        self.left = _ALLOWANCE
        self.span: Span

    def visit(self, span: Span) -> None:
        """Add fuel for a term that is checked, so that a long program is not refused for its length."""
        self.left += _PER_TERM
        self.span = span

    def spend(self, work: int = 1) -> None:
        self.left -= work
        if self.left < 0:
            help = "a type doubles when a function like `fun x -> (x, x)` is applied to its own result; use a list"
            raise Error("limit", "the types here are too large to check", self.span, help=help)
