"""The terms of Selinger and Valiron's calculus, extended with patterns and numbers, and substitution on them.

A pattern is written as the value that it matches, with variables in it. A bit is `inl ()` or `inr ()`.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

_VALUE_FORMS = ("pair", "inl", "inr", "cons", "data")
_ALWAYS_VALUES = ("fun", "unit", "nil", "number", "qubit", "builtin", "discarded")


class Term:
    """A syntax node, whose `form` says what its other fields hold.

    | form       | parts                     | note            |
    |------------|---------------------------|-----------------|
    | `variable` |                           | its unique name |
    | `qubit`    |                           | its index       |
    | `number`   |                           | an int or float |
    | `builtin`  | the arguments so far      | the `Builtin`   |
    | `data`     | its members, as declared  | the constructor |
    | `operator` | operands                  | its symbol      |
    | `fun`      | pattern, body             | a name to print |
    | `let`      | pattern, bound term, body |                 |
    | `rec`      | functions, then body      | their names     |
    | `match`    | subject, then `fun` arms  |                 |

    `apply`, `pair`, `inl`, `inr`, `cons`, `unit`, `nil` and the pattern `any` have their obvious parts.
    """

    __slots__ = ("form", "free", "is_value", "note", "parts", "span")

    def __init__(self, form: str, *parts: Term, note: Any = None, span: Any = None) -> None:
        self.form, self.parts, self.note, self.span = form, parts, note, span
        self.is_value: bool = form in _ALWAYS_VALUES or (form in _VALUE_FORMS and all(p.is_value for p in parts))
        self.free: frozenset[str]
        if form == "fun":
            self.free = parts[1].free - parts[0].free
        elif form == "let":
            self.free = parts[1].free | (parts[2].free - parts[0].free)
        else:
            self.free = frozenset([note] if form == "variable" else ()).union(*[part.free for part in parts])
            self.free = self.free.difference(note) if form == "rec" else self.free

    def with_parts(self, *parts: Term) -> Term:
        return Term(self.form, *parts, note=self.note, span=self.span)


UNIT, NIL = Term("unit"), Term("nil")
DISCARDED = Term("discarded")
"""What the whole term becomes when `postselect` discards the shot."""
BITS = Term("inr", UNIT), Term("inl", UNIT)


def substitute(term: Term, values: Mapping[str, Term]) -> Term:
    """Return M[V/x]. The values are closed, so no variable can be captured."""
    if term.free.isdisjoint(values):
        return term
    if term.form == "variable":
        return values[term.note]
    if term.form in ("fun", "let"):
        pattern, *bound, body = term.parts
        inside = {name: value for name, value in values.items() if name not in pattern.free}
        return term.with_parts(pattern, *[substitute(part, values) for part in bound], substitute(body, inside))
    values = {name: value for name, value in values.items() if name in term.free}
    return term.with_parts(*[substitute(part, values) for part in term.parts])


def matches(pattern: Term, value: Term) -> dict[str, Term] | None:
    if pattern.form in ("variable", "any"):
        return {pattern.note: value} if pattern.note else {}
    if pattern.form != value.form or pattern.note != value.note:
        return None
    found: dict[str, Term] = {}
    for part, value_part in zip(pattern.parts, value.parts, strict=True):
        if (more := matches(part, value_part)) is None:
            return None
        found |= more
    return found
