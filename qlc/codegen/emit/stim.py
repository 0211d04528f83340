"""Writes a circuit in Stim's format: Clifford gates, Pauli channels, Pauli gates under parities, and detectors.

It takes the stager's own circuit, so the file has just the gates that the program applies. A bit stands for a parity of
measurements, each known by its place in Stim's record.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple, TypeAlias

import stim

from qlc.codegen.allocation import allocate
from qlc.passes.expand.expand import Decomposer
from qlc_runtime.base.errors import Error, Span
from qlc_runtime.engines.stim.cliffords import Clifford, clifford, noise_text
from qlc_runtime.engines.stim.lines import Lines
from qlc_runtime.ir import circuit as ir
from qlc_runtime.ir.channels import pauli_errors
from qlc_runtime.ir.circuit import Assign, Gate, Measure, Op, While, walk
from qlc_runtime.ir.effects import conditions_of
from qlc_runtime.ir.flat import FlatCircuit
from qlc_runtime.ir.formula import ONE, Clbit, Comparison, Not, Operand, Parity, Term, Xor, bits_of, bottom_up
from qlc_runtime.ir.gates import tableau_of, unitary
from qlc_runtime.ir.origin import Origin
from qlc_runtime.ir.rewriting import attributed, replace_gates

_LONGEST_LOOKBACK, _MOST_ITERATIONS = (1 << 24) - 1, (1 << 63) - 1
"""The limits of Stim's format."""
_MOST_WRITTEN_OUT = 5_000_000
"""The most operations and terms of parities in the iterations that cannot be part of a `REPEAT`."""
_NO_PARITY = "a parity is made of measured bits with `xor`, `not` and `==`"
_Origins: TypeAlias = "list[tuple[int, _Origins] | Origin | None]"

_LEAST_RATE = 1e-13
"""Stim splits a Pauli channel into independent errors by way of 1 - p, which keeps three digits of this rate."""


class BeyondStim(Exception):
    """Stim cannot hold an operation."""

    def __init__(self, what: str, origin: Origin | None, help: str) -> None:
        self.what, self.origin, self.help = what, origin, help

    def error(self, entry: Span, why: str = "") -> Error:
        span = self.origin.place if self.origin else entry
        return Error("target", f"Stim cannot hold {self.what}{why}", span, help=self.help)


class Observable(NamedTuple):
    """What Stim calls the parity of a `corrected`."""

    correction: ir.Correction
    line: int
    detectors: int
    """The number of detectors before it."""


def allocated(flat: FlatCircuit) -> list[Op]:
    """Return a circuit's operations on Stim's qubits. A gate that is too large to be tested is decomposed first."""
    decompose = Decomposer()

    def pieces(gate: Gate) -> Sequence[Op]:
        if gate.kind.qasm or gate.has_parameters or tableau_of(gate.kind, gate.angles):
            return [gate]
        return attributed(decompose([gate], flat.spare_wires), gate.origin)

    return allocate(flat.replace(ops=replace_gates(flat.ops, pieces), is_part=False)).ops


class StimWriter:
    def __init__(self) -> None:
        self.lines = Lines()
        self.detectors = 0
        self.observables: list[Observable] = []
        self.negations: list[bool] = []
        """Whether each detector that was written out is the opposite of its measurements' parity."""
        self._origins: _Origins = []
        """Those of the detectors. A `REPEAT` has its count, and the origins in its body."""
        self._measurements = 0
        self._bits: dict[Clbit, Parity] = {}
        self._formulas: dict[Term, Parity] = {}
        self._written_out = 0

    def text(self) -> str:
        return "".join(f"{line}\n" for line in self.lines.texts())

    def origin_of(self, detector: int) -> Origin | None:
        return next(origin for number, origin in enumerate(_flattened(self._origins)) if number == detector)

    def add(self, op: Op) -> None:
        match op:
            case Gate():
                self.lines.add(_clifford(op).text, op.wires)
            case ir.Channel("damp"):
                raise BeyondStim("amplitude damping", op.origin, "`pauli_channel` can approximate it")
            case ir.Channel():
                self.lines.add(noise_text(pauli_errors(op)), op.wires)
            case Measure(wire, bit):
                self.lines.add("M {0}", (wire,))
                self._bits[bit] = frozenset([self._measurements])
                self._measurements += 1
            case ir.Reset(wire):
                self.lines.add("R {0}", (wire,))
            case ir.Delay(wire):
                self.lines.add("I {0}", (wire,))
            case ir.Barrier():
                self.lines.add_fence("TICK")
            case ir.Detector(parity, coordinates, origin):
                place = f"({', '.join(map(_number, coordinates))})" if coordinates else ""
                self.lines.add_reader(f"DETECTOR{place}{self._targets(parity, 'a detector', origin)}")
                self.negations.append(ONE in self._parity(parity, "a detector", origin))
                self._origins.append(origin)
                self.detectors += 1
            case ir.Correction(parity, _, origin):
                targets = self._targets(parity, "the argument of `corrected`", origin)
                self.observables.append(Observable(op, len(self.lines), self.detectors))
                self.lines.add_reader(f"OBSERVABLE_INCLUDE({len(self.observables) - 1}){targets}")
            case ir.If():
                self._feedback(op)
            case Assign(bits, values, origin):
                parities = [self._parity(value, "a bit that a loop passes on", origin) for value in values]
                self._bits |= zip(bits, parities, strict=True)
                self._formulas = {}
            case While(counter=None):
                raise BeyondStim("a loop that a measurement ends", op.origin, "only `repeat n` can loop there")
            case While():
                self._repeat(op)
            case _:
                raise TypeError(f"{op} is no operation of the stager's")

    def _feedback(self, branch: ir.If) -> None:
        for op in branch.only_arm():
            if type(op) is not Gate or not (letter := _clifford(op).pauli):
                help = "a measurement may decide only whether X, Y or Z is applied"
                if isinstance(op, ir.Correction | ir.Detector):
                    help = "call it before the `if`, or before the `&&` or `||`, whose right side is a branch too"
                raise BeyondStim(f"{_described(op)} in a branch", op.origin, help)
            parity = self._parity(branch.condition, "a gate under a condition", op.origin)
            if letter != "I" and ONE in parity:
                self.lines.add(letter + " {0}", op.wires)
            if letter != "I" and (records := self._records(parity, op.origin)):
                self.lines.add_reader(
                    " ".join([f"C{letter}", *(f"{each} {op.wires[0]}" for each in records)]), op.wires
                )

    def _targets(self, condition: Operand, what: str, origin: Origin | None) -> str:
        return "".join(f" {each}" for each in self._records(self._parity(condition, what, origin), origin))

    def _records(self, parity: Parity, origin: Origin | None) -> list[str]:
        lookbacks = [self._measurements - place for place in sorted(parity - {ONE}, reverse=True)]
        if lookbacks and lookbacks[-1] > _LONGEST_LOOKBACK:
            raise BeyondStim(
                f"a bit from more than {_LONGEST_LOOKBACK:,} measurements ago", origin, "take fewer rounds"
            )
        return [f"rec[-{lookback}]" for lookback in lookbacks]

    def _parity(self, condition: Operand, what: str, origin: Origin | None) -> Parity:
        known = self._formulas
        for term in bottom_up([condition], known):
            match term:
                case Clbit() if term in self._bits:
                    known[term] = self._bits[term]
                case Xor(left, right):
                    known[term] = known[left] ^ known[right]
                case Not(operand):
                    known[term] = known[operand] ^ {ONE}
                case Comparison(logic=logic) if logic:
                    known[term] = known[logic]
                case Clbit():
                    help = "call `corrected` on all the parities first, and use their results afterwards"
                    raise BeyondStim(f"{what} that depends on a corrected bit", origin, help)
                case _:
                    raise BeyondStim(f"{what} that is no parity of measurements", origin, _NO_PARITY)
        return known[condition] if isinstance(condition, Term) else frozenset([ONE] if condition else [])

    def _repeat(self, loop: While) -> None:
        """Write iterations out until one leaves the bits that it reads as far back as it found them."""
        if loop.trip_count > _MOST_ITERATIONS:
            raise BeyondStim(f"more than {_MOST_ITERATIONS:,} iterations", loop.origin, "take fewer")
        read, left = _inputs(loop), loop.trip_count
        while left:
            before, observables, detectors = self._lookbacks(read), len(self.observables), self.detectors
            lines, origins = self._iteration(loop.body, loop.origin)
            count = left if before == self._lookbacks(read) and observables == len(self.observables) else 1
            if count > 1 and lines:
                lines = [f"REPEAT {count} {{", *(f"    {line}" for line in lines), "}"]
            self.lines.add_fence(*lines)
            self._origins.append((count, origins))
            self.detectors += (count - 1) * (self.detectors - detectors)
            self._skip(loop, count - 1)
            left -= count

    def _iteration(self, body: Sequence[Op], origin: Origin | None) -> tuple[list[str], _Origins]:
        outside = self.lines, self._origins
        self.lines, self._origins, self._formulas = Lines(), [], {}
        for op in body:
            self.add(op)
        self._written_out += len(body) + sum(map(len, self._formulas.values())) // 16
        if self._written_out > _MOST_WRITTEN_OUT:
            help = "a `REPEAT` can use only the bits of its last few iterations, and has no `corrected` in it"
            raise BeyondStim("this many iterations that differ", origin, help)
        found = self.lines.texts(), self._origins
        self.lines, self._origins = outside
        return found

    def _skip(self, loop: While, count: int) -> None:
        """Follow the bits through more iterations. Unless one accumulates, they only move along the record."""
        classical = _classical(loop.body)
        written = [bit for op in walk(classical) for bit in _written(op)]
        while count:
            before, start = self._lookbacks(written), self._measurements
            self._iteration(classical, loop.origin)
            count -= 1
            if before == self._lookbacks(written):
                distance, count = count * (self._measurements - start), 0
                self._bits |= {bit: _moved(self._bits[bit], distance) for bit in written}
                self._measurements, self._formulas = self._measurements + distance, {}

    def _lookbacks(self, bits: Sequence[Clbit]) -> Mapping[Clbit, Parity]:
        return {bit: _moved(self._bits[bit], ONE - 1 - self._measurements) for bit in bits if bit in self._bits}


def error_model(text: str, entry: Span) -> str:
    """Return the detector error model of a circuit, with each error split into edges if Stim finds a way."""
    for arguments in set(re.findall(r"(?:DEPOLARIZE|PAULI_CHANNEL_)[12]\(([^)]*)", text)):
        if tiny := [rate for rate in map(float, arguments.split(",")) if 0 < rate < _LEAST_RATE]:
            message = f"Stim would round the rate {tiny[0]:.3g} away, and leave those errors out of the model"
            raise Error("limit", message, entry, help=f"a decoder's model needs rates of at least {_LEAST_RATE:g}")
    circuit = stim.Circuit(text)
    try:
        options = {"approximate_disjoint_errors": True, "ignore_decomposition_failures": True}
        return f"{circuit.detector_error_model(decompose_errors=True, **options)}\n"
    except ValueError:
        pass
    try:
        return f"{circuit.detector_error_model(approximate_disjoint_errors=True)}\n"
    except ValueError as error:
        reason, help = (
            str(error).partition("\n")[0],
            "a depolarizing rate is at most 3/4 on one qubit, and 15/16 on two",
        )
        raise Error("target", f"Stim finds no error model: {reason}", entry, help=help) from None


def _clifford(gate: Gate) -> Clifford:
    found = tableau_of(gate.kind, gate.angles) and clifford(unitary(gate.kind, gate.angles))
    if not found:
        help = "the Clifford gates are those that H, S and CNOT can make"
        raise BeyondStim(f"{_described(gate)}, which is no Clifford gate", gate.origin, help)
    return found


def _described(op: Op) -> str:
    if type(op) is Gate:
        return f"`{op.kind.name}`"
    names = {Measure: "a measurement", ir.Reset: "a new qubit", ir.Channel: "noise", ir.Correction: "`corrected`"}
    return names.get(type(op), f"a {type(op).__name__.lower()}")


def _number(value: float) -> str:
    return repr(value).removesuffix(".0")


def _moved(parity: Parity, distance: int) -> Parity:
    return frozenset([place if place == ONE else place + distance for place in parity])


def _written(op: Op) -> Sequence[Clbit]:
    return (op.bit,) if type(op) is Measure else op.bits if type(op) is Assign else ()


def _classical(ops: Sequence[Op]) -> list[Op]:
    kept = (op for op in ops if isinstance(op, Measure | Assign | While))
    return [op.replace(body=_classical(op.body)) if type(op) is While else op for op in kept]


def _inputs(loop: While) -> list[Clbit]:
    """Return the bits from before an iteration on which its text, or that of a later one, depends."""
    ops = walk(loop.body)
    sources: dict[Clbit, list[Operand]] = {}
    for op in ops:
        for bit, value in zip(op.bits, op.values, strict=True) if type(op) is Assign else ():
            sources.setdefault(bit, []).append(value)
    todo = bits_of(*(each for op in ops if not isinstance(op, Assign | While) for each in conditions_of(op)))
    read, measured = set(todo), {op.bit for op in ops if type(op) is Measure}
    while todo:
        todo += (found := set(bits_of(*sources.get(todo.pop(), ()))) - read)
        read |= found
    return list(read - measured)


def _flattened(origins: _Origins) -> Iterator[Origin | None]:
    for each in origins:
        if isinstance(each, tuple):
            for _ in range(each[0] if each[1] else 0):
                yield from _flattened(each[1])
        else:
            yield each
