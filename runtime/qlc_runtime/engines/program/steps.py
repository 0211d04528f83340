"""The steps of a script. It has no branches: a step has a *guard*, and does nothing in the shots where that is 0."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, Literal, TypeAlias

from qlc_runtime.base.record import Record
from qlc_runtime.ir.clifford import Unitary
from qlc_runtime.results.decoder import ResultDecoder


class Slot(Record):
    """A bit or a number in each shot. Only the `copy` that a loop needs writes one a second time."""


Guard: TypeAlias = Slot | Literal[True]


class Apply(Record):
    matrix: Unitary
    wires: tuple[int, ...]
    guard: Guard


class Reset(Record):
    """The wire goes to state 0, in which every wire starts."""

    wire: int
    guard: Guard


class Measure(Record):
    """A measurement. Where its guard is 0, so is its slot."""

    wire: int
    slot: Slot
    guard: Guard


class Bernoulli(Record):
    """A biased coin."""

    chance: float
    slot: Slot
    guard: Guard


class Compute(Record):
    slot: Slot
    kind: str
    """That of a readout's node, or `copy`."""
    operands: tuple[Any, ...]
    """Slots and constants."""


class Free(Record):
    """Nothing needs these any more."""

    places: Sequence[int | Slot]


class Loop(Record):
    """The body runs once, and again while `going` is 1 in any shot. That is part of all its guards."""

    going: Slot
    body: list[Step]


class Again(Record):
    """The end of a loop that is written out in line."""

    going: Slot
    start: int


Step: TypeAlias = Apply | Reset | Measure | Bernoulli | Compute | Free | Loop | Again


class SimProgram(Record):
    steps: list[Step]
    decoder: ResultDecoder
    leaves: Mapping[int, Any]
    """The slot or the constant of each leaf of the readout."""
    width: int
    """A wire that is renewed in every shot gets a number that is larger by this."""


def results(program: SimProgram) -> list[int | Slot]:
    return [each for each in program.leaves.values() if type(each) is Slot]


def reads(step: Step) -> list[int | Slot]:
    """The wires and slots that it depends on."""
    match step:
        case Compute(_, _, operands):
            return [each for each in operands if type(each) is Slot]
        case Loop(going, body):
            return [going, *(place for inner in body for place in reads(inner))]
        case Apply() | Reset() | Measure() | Bernoulli():
            return [*([] if step.guard is True else [step.guard]), *wires_of(step)]
    return []


def writes(step: Step) -> list[int | Slot]:
    if type(step) is Loop:
        return [place for inner in step.body for place in writes(inner)]
    return [*wires_of(step), *([step.slot] if isinstance(step, Measure | Bernoulli | Compute) else [])]


def wires_of(step: Step) -> tuple[int, ...]:
    if type(step) is Apply:
        return step.wires
    return (step.wire,) if type(step) is Reset or type(step) is Measure else ()


def walk(steps: Sequence[Step]) -> Iterator[Step]:
    for step in steps:
        yield step
        if type(step) is Loop:
            yield from walk(step.body)
