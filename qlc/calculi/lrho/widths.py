"""Type inference for λρ and λρ° by unification (Tables 2.3 and 2.7).

The type of a state is its width in qubits. A tensor product adds two widths, and a gate puts a lower bound on one.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from qlc.calculi.lrho.terms import Term, show_type, width_of
from qlc_runtime.base.errors import Error, Label, Span
from qlc_runtime.base.record import Record


class Typed(Record):
    term: Term
    """The term with all definitions inlined."""
    type: Any
    widths: Mapping[Term, int]
    """The number of qubits of each subterm that is a state."""


@contextmanager
def depth_limited(span: Span) -> Iterator[None]:
    """Report a RecursionError as a `limit` error. These calculi have no recursion, so Python's stack is used."""
    try:
        yield
    except RecursionError:
        raise Error("limit", "this term is nested too deeply", span) from None


class _TypeVar:
    """A unification variable. It stands for a type, or if `width` is set, for a number of qubits."""

    def __init__(self, width: bool = False) -> None:
        self.width = width
        self.link: Any = None

    def __str__(self) -> str:
        return "n" if self.width else "A"


def _solved(type_: Any) -> Any:
    while isinstance(type_, _TypeVar) and type_.link is not None:
        type_ = type_.link
    return tuple(map(_solved, type_)) if isinstance(type_, tuple) else type_


def _occurs(unknown: _TypeVar, type_: Any) -> bool:
    return type_ is unknown or (isinstance(type_, tuple) and any(_occurs(unknown, part) for part in type_))


def _unify(a: Any, b: Any) -> bool:
    a, b = _solved(a), _solved(b)
    if isinstance(b, _TypeVar) and (not b.width or not isinstance(a, _TypeVar)):
        a, b = b, a
    if a is b or not isinstance(a, _TypeVar):
        both = isinstance(a, tuple) and isinstance(b, tuple)
        return len(a) == len(b) and all(map(_unify, a, b)) if both else bool(a == b)
    if _occurs(a, b) or (a.width and isinstance(b, tuple)):
        return False
    a.link = b
    return True


def typed(term: Term, *, open_widths: bool = False) -> Typed:
    inference = _Inference()
    with depth_limited(term.span):
        type_, _ = inference.term(term, {})
    inference.solve()
    widths = {state: _solved(width) for state, width in inference.widths.items()}
    for state, width in widths.items():
        if not open_widths and not isinstance(width, int):
            help = "annotate the variable, as in `λx : 1. ...`"
            raise Error("type-mismatch", "the width of this state is left open", state.span, help=help)
    return Typed(term, _solved(type_), widths)


class _Inference:
    def __init__(self) -> None:
        self.widths: dict[Term, Any] = {}
        self.sums: list[tuple[Term, Any, Any, Any]] = []
        self.bounds: list[tuple[Term, int, Any]] = []

    def require(self, term: Term, found: Any, expected: Any) -> None:
        if not _unify(found, expected):
            wanted, got = ("a state" if str(t) == "n" else f"`{show_type(t)}`" for t in map(_solved, (expected, found)))
            raise Error("type-mismatch", f"expected {wanted}, but found {got}", term.span)

    def state(self, term: Term, found: Any) -> Any:
        self.require(term, found, width := _TypeVar(width=True))
        self.widths[term] = width
        return width

    def term(self, term: Term, scope: Mapping[str, Any]) -> tuple[Any, dict[str, Span]]:
        """Return the type of a term, and where each of its free variables is used."""
        if term.form == "name":
            return scope[term.note], {term.note: term.span}
        if term.form == "fun":
            name, annotation = term.note
            parameter = annotation or _TypeVar()
            body, uses = self.term(term.parts[0], {**scope, name: parameter})
            return ("-o", parameter, body), {other: span for other, span in uses.items() if other != name}
        if term.form in ("letcase", "mix"):
            return self.alternatives(term, scope)
        parts = [self.term(part, scope) for part in term.parts]
        uses = _disjoint(*(uses for _, uses in parts))
        if term.form == "apply":
            (function, _), (argument, _) = parts
            self.require(term.parts[0], function, ("-o", parameter := _TypeVar(), result := _TypeVar()))
            self.require(term.parts[1], argument, parameter)
            return result, uses
        widths = [self.state(part, found) for part, (found, _) in zip(term.parts, parts, strict=True)]
        if term.form in ("ket", "matrix"):
            return len(term.note) if term.form == "ket" else len(term.note).bit_length() - 1, uses
        if term.form == "tensor":
            self.sums.append((term, widths[0], widths[1], total := self.widths.setdefault(term, _TypeVar(width=True))))
            return total, uses
        self.bounds.append((term, sum(map(width_of, term.note)) if term.form == "gates" else term.note, widths[0]))
        return widths[0] if term.form == "gates" else (term.note, widths[0]), uses

    def alternatives(self, term: Term, scope: Mapping[str, Any]) -> tuple[Any, dict[str, Span]]:
        arms, before, result, inside = term.parts, dict[str, Span](), _TypeVar(), dict[str, Span]()
        if term.form == "letcase":
            subject, arms = arms[0], arms[1:]
            if len(arms) < 2 or len(arms) & (len(arms) - 1):
                raise Error("type-mismatch", f"a `letcase` has 2, 4, 8, ... arms, and this has {len(arms)}", term.span)
            found, before = self.term(subject, scope)
            self.require(subject, found, (len(arms).bit_length() - 1, width := _TypeVar(width=True)))
            scope = {**scope, term.note: width}
        for arm in arms:
            found, uses = self.term(arm, scope)
            self.require(arm, found, result)
            inside |= {name: span for name, span in uses.items() if name != term.note}
        return result, _disjoint(before, inside)

    def solve(self) -> None:
        waiting, count = self.sums, -1
        while len(waiting) != count:
            count, waiting = len(waiting), [sum_ for sum_ in waiting if not self.add(*sum_)]
        for term, least, width in self.bounds:
            if least < 1 or (isinstance(width := _solved(width), int) and width < least):
                message = f"this acts on {least} qubits, and its state has {_solved(width)}"
                raise Error("type-mismatch", message, term.span)

    def add(self, term: Term, *widths: Any) -> bool:
        a, b, total = (width if isinstance(width, int) else None for width in map(_solved, widths))
        if a and b:
            self.require(term, a + b, widths[2])
        elif total and (a or b):
            if total <= (known := a or b or 0):
                raise Error("type-mismatch", f"this has more than the {total} qubits that are expected", term.span)
            _unify(widths[1 if a else 0], total - known)
        return bool((a and b) or (total and (a or b)))


def _disjoint(*uses: dict[str, Span]) -> dict[str, Span]:
    joined: dict[str, Span] = {}
    for name, span in (item for some in uses for item in some.items()):
        if name in joined:
            also, help = [Label(joined[name], "used here")], "in this calculus every variable may be used at most once"
            raise Error("not-duplicable", f"`{name}` is used twice", span, "and again here", also=also, help=help)
        joined[name] = span
    return joined
