"""The steps of a sim program. Branches are predicated: a step does nothing in the shots where its *guard* is 0."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Literal, TypeAlias, final

from qlc_runtime.base.errors import Span
from qlc_runtime.base.record import Record
from qlc_runtime.ir.channels import PauliErrors
from qlc_runtime.ir.clifford import Unitary
from qlc_runtime.ir.error_model import ErrorModel
from qlc_runtime.results.decoder import ResultDecoder


@final
class Slot(Record):
    """A variable with a bit or a number for each shot. It is assigned once (SSA), except by a loop's `copy` steps."""


Guard: TypeAlias = Slot | Literal[True]
Argument: TypeAlias = Slot | float | ErrorModel | None
"""A slot, or a constant: a bit, a number, an error model, or None for the unit."""


class Apply(Record):
    matrix: Unitary
    wires: tuple[int, ...]
    guard: Guard
    place: Span | None = None
    """Where the program has a gate that went into the matrix and may be no Clifford gate, for a message."""


class Noise(Record):
    """Apply at most one of some Pauli strings, at random."""

    errors: PauliErrors
    wires: tuple[int, ...]
    guard: Guard
    site: int
    """The number of the circuit's channel that it comes from."""


class Reset(Record):
    """Put a wire in state 0, in which every wire starts."""

    wire: int
    guard: Guard


class Measure(Record):
    """Measure a wire into a slot. The slot is 0 in the shots where the guard is."""

    wire: int
    slot: Slot
    guard: Guard


class Bernoulli(Record):
    """Set a slot to 1 with a given probability, in the shots where the guard is 1."""

    probability: float
    slot: Slot
    guard: Guard


class Compute(Record):
    slot: Slot
    kind: str
    """The `kind` of a result decoder's node, or `copy`."""
    operands: tuple[Argument, ...]


class Free(Record):
    """Release wires and slots that are dead."""

    places: Sequence[int | Slot]


class Loop(Record):
    """A do-while loop, which repeats while `going` is 1 in any shot. Every guard in the body implies `going`."""

    going: Slot
    body: list[Step]


class LoopEnd(Record):
    """The end of a flattened loop: a jump back to the step at `start`."""

    going: Slot
    start: int


Step: TypeAlias = Apply | Noise | Reset | Measure | Bernoulli | Compute | Free | Loop | LoopEnd


class SimProgram(Record):
    steps: list[Step]
    decoder: ResultDecoder
    leaves: Mapping[int, Argument]
    """The slot or the constant of each leaf of the result decoder."""
    width: int
    """The circuit's qubits. An unguarded reset renames its wire by adding this, so `wire % width` is the original."""
    observed: Sequence[int] = ()
    """The wires of the returned qubits, if their final state is wanted."""


def results(program: SimProgram) -> list[int | Slot]:
    return [*(each for each in program.leaves.values() if type(each) is Slot), *program.observed]


def reads(step: Step) -> list[int | Slot]:
    """Return the wires and slots that a step depends on."""
    match step:
        case Compute(_, _, operands):
            return [each for each in operands if type(each) is Slot]
        case Loop(going, body):
            return [going, *(place for inner in body for place in reads(inner))]
        case Apply() | Noise() | Reset() | Measure() | Bernoulli():
            return [*([] if step.guard is True else [step.guard]), *wires_of(step)]
    return []


def writes(step: Step) -> list[int | Slot]:
    if type(step) is Loop:
        return [place for inner in step.body for place in writes(inner)]
    return [*wires_of(step), *([step.slot] if isinstance(step, Measure | Bernoulli | Compute) else [])]


def wires_of(step: Step) -> tuple[int, ...]:
    if type(step) is Apply or type(step) is Noise:
        return step.wires
    return (step.wire,) if type(step) is Reset or type(step) is Measure else ()


def walk(steps: Sequence[Step]) -> Iterator[Step]:
    for step in steps:
        yield step
        if type(step) is Loop:
            yield from walk(step.body)
