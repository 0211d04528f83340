"""Translates λρ° to λρ (Table 3.4), and λρ to the text of a `.ql` program (Table 3.1)."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from qlc.calculi.lrho.terms import KET_GATES, Term, width_of
from qlc.calculi.lrho.widths import Typed, depth_limited, typed

_NEGLIGIBLE = 1e-12


def without_sums(term: Term) -> Term:
    """Replace each sum by a `letcase` on a measurement with the same probabilities. It binds an unused name."""
    parts = tuple(map(without_sums, term.parts))
    if term.form != "mix" or len(parts) == 1:
        return parts[0] if term.form == "mix" else term.replace(parts=parts)
    bits = (len(parts) - 1).bit_length()
    spare = (1 << bits) - len(parts)
    state = Term("matrix", (), term.span, np.diag([*term.note, *[0] * spare]).astype(complex))
    unused, used = "choice", set(_names(term))
    while unused in used:
        unused += "'"
    padding = [without_sums(term.parts[0]) for _ in range(spare)]
    return Term("letcase", (Term("measure", (state,), term.span, bits), *parts, *padding), term.span, unused)


def _names(term: Term) -> Iterator[str]:
    yield from [term.note] if term.form == "name" else (name for part in term.parts for name in _names(part))


def to_ql(program: Typed) -> str:
    with depth_limited(program.term.span):
        program = typed(without_sums(program.term))
        return f"let main =\n  {_Writer(program).term(program.term)}\n"


def ql_type(type_: Any) -> str:
    """Translate a type of λρ to `.ql` (Table 3.2)."""
    match type_:
        case "-o", parameter, result:
            return f"({ql_type(parameter)} -o {ql_type(result)})"
        case bits, width:
            return f"(({' * '.join(['bit'] * bits)}) * {ql_type(width)})"
    return f"({' * '.join(['qbit'] * type_)})"


def _tuple(items: Sequence[str]) -> str:
    return f"({', '.join(items)})" if len(items) > 1 else items[0]


def _qubits(stop: int, start: int = 0) -> list[str]:
    return [f"q{number}" for number in range(start, stop)]


def _gate(name: str, wires: Sequence[int], *angles: float) -> str:
    qubits = _tuple([f"q{wire}" for wire in wires])
    return f"let {qubits} = {name}{''.join(f' ({float(angle)!r})' for angle in angles)} {qubits} in "


class _Writer:
    """Writes a term as `.ql`. Variables get a final `_`, to clash with no keyword, built-in or generated name."""

    def __init__(self, program: Typed) -> None:
        self.widths = program.widths

    def term(self, term: Term) -> str:
        parts = list(map(self.term, term.parts))
        qubits = _qubits(self.widths.get(term.parts[0], 0)) if parts else []
        match term.form:
            case "name":
                return f"{term.note}_"
            case "fun":
                name, type_ = term.note
                return f"(fun {f'({name}_ : {ql_type(type_)})' if type_ else f'{name}_'} -> {parts[0]})"
            case "apply":
                return f"({parts[0]} {parts[1]})"
            case "tensor":
                others = _qubits(len(qubits) + self.widths[term.parts[1]], len(qubits))
                return f"(let ({_tuple(qubits)}, {_tuple(others)}) = {_tuple(parts)} in {_tuple(qubits + others)})"
            case "gates":
                steps, wires = "", iter(range(len(qubits)))
                for name, angles in term.note:
                    steps += _gate(name, [next(wires) for _ in range(width_of((name, angles)))], *angles)
                return f"(let {_tuple(qubits)} = {parts[0]} in\n  {steps}{_tuple(qubits)})"
            case "measure":
                bits = [f"b{number}" for number in range(term.note)]
                measured = _tuple([f"meas {qubit}" for qubit in qubits[: term.note]])
                state = _tuple([*(f"new {bit}" for bit in bits), *qubits[term.note :]])
                result = f"let {_tuple(bits)} = {measured} in ({_tuple(bits)}, {state})"
                return f"(let {_tuple(qubits)} = {parts[0]} in\n  {result})"
            case "letcase":
                size = (len(parts) - 1).bit_length() - 1
                arms = [f"\n  | ({_tuple(f'{i:0{size}b}')}, {term.note}_) -> {arm}" for i, arm in enumerate(parts[1:])]
                return f"(match {parts[0]} with{''.join(arms)})"
        return _preparation(term)


def _preparation(state: Term) -> str:
    """Return `.ql` that prepares a state. A mixed state is purified with ceil(log2(rank)) ancillas."""
    if state.form == "ket":
        width = total = len(state.note)
        steps = [_gate(name, [wire]) for wire, letter in enumerate(state.note) for name in KET_GATES[letter]]
    else:
        weights, vectors = np.linalg.eigh(state.note)
        columns = (vectors * np.sqrt(weights.clip(0)))[:, weights > _NEGLIGIBLE][:, ::-1]
        pure = np.pad(columns, [(0, 0), (0, (1 << (columns.shape[1] - 1).bit_length()) - columns.shape[1])]).ravel()
        width, total = len(state.note).bit_length() - 1, len(pure).bit_length() - 1
        steps = list(_rotations(pure, total))
    return f"(let {_tuple(_qubits(total))} = {_tuple(['new 0'] * total)} in {''.join(steps)}{_tuple(_qubits(width))})"


def _rotations(vector: Any, qubits: int) -> Iterator[str]:
    """Prepare a state vector with multiplexed RY and RZ rotations on each qubit, controlled by those before it.

    See Möttönen et al., "Transformation of quantum states using uniformly controlled rotations".
    """
    for wire in range(qubits):
        norms = np.linalg.norm(vector.reshape(1 << wire, 2, -1), axis=2)
        yield from _multiplexed("RY", 2 * np.arctan2(norms[:, 1], norms[:, 0]), wire)
    phases = np.where(np.abs(vector) > _NEGLIGIBLE, np.angle(vector), 0)
    for wire in range(qubits):
        means = phases.reshape(1 << wire, 2, -1).mean(axis=2)
        yield from _multiplexed("RZ", means[:, 1] - means[:, 0], wire)


def _multiplexed(name: str, angles: Any, target: int) -> Iterator[str]:
    if np.abs(angles).max() <= _NEGLIGIBLE:
        return
    if len(angles) == 1:
        yield _gate(name, [target], angles[0])
        return
    low, high = angles.reshape(2, -1)
    flip = _gate("CNOT", [target - (len(angles).bit_length() - 1), target])
    yield from _multiplexed(name, (low + high) / 2, target)
    if inner := list(_multiplexed(name, (low - high) / 2, target)):
        yield from [flip, *inner, flip]
