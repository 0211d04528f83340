"""Where an operation comes from: a place in the source, and the calls that led there.

Origins are interned in a calling context tree (Ammons, Ball and Larus, "Exploiting hardware performance counters with
flow and context sensitive profiling"), so equal ones are the same object. Tail calls are in the tree too. A call site
that is entered again before it has returned goes back to its first node, so a recursion of any depth takes a few nodes.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from qlc_runtime.base.errors import Error, Span

_DEEPEST = 200
"""The call depth beyond which calls are left out. It bounds the search for a repeated call site."""


class Origin:
    __slots__ = ("caller", "depth", "inner", "span")

    def __init__(self, span: Span, caller: Origin | None = None) -> None:
        """Make a root, for the entry of a program. All other origins come from `inner`."""
        self.span, self.caller = span, caller
        self.depth: int = caller.depth + 1 if caller else 0
        self.inner = _Inner(self)
        """The origin of each operation and call in the function that is called here, by its place."""

    @property
    def place(self) -> Span:
        """The innermost place that is in the user's own text."""
        return next((each.span for each in self.stack() if not each.span.source.library), self.span)

    @property
    def calls(self) -> list[Span]:
        """The places of the stack that are in the user's own text, without the entry."""
        return [each.span for each in self.stack() if each.caller and not each.span.source.library]

    def stack(self) -> Iterator[Origin]:
        """This origin, then its callers out to the entry."""
        origin: Origin | None = self
        while origin:
            yield origin
            origin = origin.caller


class _Inner(dict[Span, Origin]):
    __slots__ = ("_call",)

    def __init__(self, call: Origin) -> None:
        self._call = call

    def __missing__(self, span: Span) -> Origin:
        for outer in self._call.stack():
            if outer.span is span:
                return self.setdefault(span, outer)
            if span.source.library and not outer.span.source.library:
                break  # A `map` inside the function of another `map` is no recursion.
        if self._call.caller and self._call.depth == _DEEPEST:
            return self.setdefault(span, self._call.caller.inner[span])
        return self.setdefault(span, Origin(span, self._call))


def with_calls(error: Error, origin: Origin) -> Error:
    """Give an `evaluation` error the calls that led to it. `origin` is its own place, or the call that it is in."""
    if error.code == "evaluation" and not error._calls:
        error._calls = [span for span in origin.calls if span is not error._span]
    return error


def common_origin(origins: Iterable[Origin | None]) -> Origin | None:
    """The innermost origin that holds all the given ones. An operation that replaces several others gets it."""
    common, *others = set(origins) - {None} or {None}
    for other in others:
        while common and other and common is not other:
            common, other = (common.caller, other) if common.depth >= other.depth else (common, other.caller)
    return common
