"""A-normal form (ANF): every intermediate value has a name, and patterns have become tests and projections.

See Flanagan, Sabry, Duba and Felleisen, "The essence of compiling with continuations".
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import TypeAlias

from qlc_runtime.base.errors import Span
from qlc_runtime.base.record import Record
from qlc_runtime.machine.program import Atom, Fail, Primitive, TextOperation, Variable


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
    """A sequence of steps that runs as one. The variables that it does not mention stay in the outer continuation."""

    targets: Sequence[Variable]
    """The variables that it defines. The body returns a bundle of them, unless there is exactly one."""
    body: Body
    span: Span


class Function(Record):
    name: Variable
    parameters: Sequence[Variable]
    body: Body
    span: Span
    group: int
    home: int
    """`group` and `home` identify recursive functions, as in the machine's `Block`."""


class Define(Record):
    """A group of functions that may be mutually recursive."""

    functions: Sequence[Function]


Step: TypeAlias = Primitive | Call | Branch | Nested | Define | Fail


class Program(Record):
    main: Function
    closed: Sequence[Function]
    """The functions that capture nothing. They are in scope everywhere."""


def measured_in(basis: str, program: Program) -> Program:
    """Append a change of basis to a program, so that measuring its qubits measures the Paulis in `basis`."""
    main, result = program.main, Variable()
    last = Primitive(result, TextOperation("change_basis", basis), (main.body.result,), main.span)
    return program.replace(main=main.replace(body=Body([*main.body.steps, last], result)))
