"""The abstract syntax of λρ and λρ°, and its printer."""

from __future__ import annotations

from functools import reduce
from typing import Any, TypeAlias

import numpy as np

from qlc.calculi.steps import matrix_text
from qlc_runtime.base.errors import Span
from qlc_runtime.base.record import Record
from qlc_runtime.ir.gates import GATES

KETS = {"0": [1, 0], "1": [0, 1], "+": [0.5**0.5, 0.5**0.5], "-": [0.5**0.5, -(0.5**0.5)]}
KET_GATES = {"0": "", "1": "X", "+": "H", "-": "XH"}  # The gates that prepare each ket from |0>.
GateUse: TypeAlias = tuple[str, tuple[float, ...]]
"""The name of a gate in `GATES`, or `I`, and its angles."""


class Term(Record):
    """A syntax node, whose `form` says what its other fields hold.

    | form      | parts              | note                          |
    |-----------|--------------------|-------------------------------|
    | `name`    |                    | the name                      |
    | `fun`     | body               | the name, and a type or None  |
    | `ket`     |                    | its letters                   |
    | `matrix`  |                    | a density matrix              |
    | `gates`   | state              | the gates of a tensor         |
    | `measure` | state              | how many qubits               |
    | `outcome` | state              | its bits                      |
    | `letcase` | subject, then arms | the name                      |
    | `mix`     | terms              | their weights                 |

    `apply` and `tensor` have two parts. A type is a width (a number of qubits), `(m, n)` for a state of n qubits
    with m measured, or `("-o", A, B)`.
    """

    form: str
    parts: tuple[Term, ...]
    span: Span
    note: Any = None


def width_of(gate: GateUse) -> int:
    name, _ = gate
    return 1 if name == "I" else GATES[name].qubits


def bound_by(term: Term) -> str | None:
    if term.form == "fun":
        name, _ = term.note
        return str(name)
    return term.note if term.form == "letcase" else None


def density(state: Term) -> Any:
    if state.form == "matrix":
        return state.note
    vector = reduce(np.kron, [KETS[letter] for letter in state.note], np.ones(1, dtype=complex))
    return np.outer(vector, vector)


def show_type(type_: Any) -> str:
    match type_:
        case "-o", parameter, result:
            argument = show_type(parameter)
            return f"{f'({argument})' if '-o' in argument else argument} -o {show_type(result)}"
        case bits, width:
            return f"({bits}, {width})"
    return str(type_)


def show(term: Term, digits: int = 15) -> str:
    def atom(part: Term) -> str:
        return show(part, digits) if part.form in ("name", "ket", "matrix", "outcome") else f"({show(part, digits)})"

    parts = [show(part, digits) for part in term.parts] if term.form in ("fun", "outcome", "letcase", "mix") else []
    match term.form:
        case "fun":
            name, type_ = term.note
            return f"λ{name}{f' : {show_type(type_)}' if type_ else ''}. {parts[0]}"
        case "ket" | "matrix":
            return f"|{term.note}>" if term.form == "ket" else matrix_text(term.note.tolist(), digits)
        case "gates":
            gates = " ⊗ ".join(name + "".join(f" ({a:.{digits}g})" for a in angles) for name, angles in term.note)
            return f"{gates if gates.isalpha() else f'({gates})'} {atom(term.parts[0])}"
        case "measure":
            return f"π^{term.note} {atom(term.parts[0])}"
        case "outcome":
            return f"({term.note}, {parts[0]})"
        case "letcase":
            return f"letcase {term.note} = {parts[0]} in {{{', '.join(parts[1:])}}}"
        case "mix":
            return f"mix {{{', '.join(f'{p:.{digits}g}: {part}' for p, part in zip(term.note, parts, strict=True))}}}"
        case "apply" | "tensor":
            return (" " if term.form == "apply" else " ⊗ ").join(map(atom, term.parts))
    return str(term.note)
