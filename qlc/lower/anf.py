"""A-normal form: every intermediate value has a name, and patterns have become tests and projections."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TypeAlias

from qlc_runtime.base.errors import Span
from qlc_runtime.base.record import Record
from qlc_runtime.machine.program import Atom, Fail, Primitive, Variable, Worded


class Body(Record):
    steps: list[Step]
    result: Atom


class Call(Record):
    target: Variable
    function: Atom
    arguments: tuple[Atom, ...]
    span: Span


class Branch(Record):
    target: Variable
    condition: Atom
    then: Body
    otherwise: Body
    span: Span


class Nested(Record):
    """A stretch of steps that runs as one. What it does not mention waits outside it."""

    targets: Sequence[Variable]
    """The body gives a bundle if there are several."""
    body: Body
    span: Span


class Function(Record):
    name: Variable
    parameters: Sequence[Variable]
    body: Body
    span: Span
    group: int
    home: int
    """These two are as in a `Block`."""


class Define(Record):
    """Functions that may call each other."""

    functions: Sequence[Function]


Step: TypeAlias = Primitive | Call | Branch | Nested | Define | Fail


class Program(Record):
    main: Function
    closed: Sequence[Function]
    """The functions that capture nothing. They are in scope everywhere."""


def measured_in(basis: str, program: Program) -> Program:
    """The program ends by turning its qubits, so that to measure them is to measure these Pauli matrices."""
    main, result = program.main, Variable()
    last = Primitive(result, Worded("change_basis", basis), (main.body.result,), main.span)
    return program.replace(main=main.replace(body=Body([*main.body.steps, last], result)))
