"""The abstract syntax of `.lq`: van Tonder's figure 9, with lists, numerals and definitions built in."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

from qlc_runtime.base.errors import Span
from qlc_runtime.base.record import Record
from qlc_runtime.ir.gates import GATES

CONSTANTS = {name: GATES[name] for name in "HSXYZ"} | {
    "R3": GATES["T"],
    "cnot": GATES["CX"],
    "cX": GATES["CX"],
    "cZ": GATES["CZ"],
}
PRIMITIVES = (*CONSTANTS, "cR", "succ")


class Term(Record):
    """A syntax node. `name`, `qubit` and `number` keep their value in `note`. `bang` is the suspension `!t`.

    `fun` has a pattern and a body. `case` has a subject, the arm for `()`, and a `fun` for the other. A pattern is the
    term that it matches, in which `!x` is nonlinear. A `let` is a `fun` that is applied.
    """

    form: str
    parts: tuple[Term, ...]
    span: Span
    note: Any = None


class Program(Record):
    definitions: Mapping[str, Term]
    result: Term | None


def variables(pattern: Term) -> Iterator[tuple[Term, bool]]:
    """Yield each name in a pattern, and whether it is linear."""
    todo = [pattern]
    while todo:
        pattern = todo.pop()
        if pattern.form in ("name", "bang"):
            yield (pattern, True) if pattern.form == "name" else (pattern.parts[0], False)
        else:
            todo += pattern.parts[::-1]
