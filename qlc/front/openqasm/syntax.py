"""The abstract syntax of OpenQASM."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TypeAlias

from qlc_runtime.base.errors import Span
from qlc_runtime.base.record import Record


class Literal(Record):
    kind: str
    """`bool`, `int`, `float`, `imaginary`, `seconds`, `dt`, or `bits` for a string."""
    value: int | float | str
    span: Span


class Name(Record):
    """An identifier, or a physical qubit such as `$3`."""

    name: str
    span: Span


class Operation(Record):
    operator: str
    operands: Sequence[Expression]
    span: Span


class Call(Record):
    function: Name
    arguments: Sequence[Expression]
    span: Span


class WrittenType(Record):
    name: str
    sizes: Sequence[Expression]
    """A width, or the dimensions of an array."""
    span: Span
    element: WrittenType | None = None
    rank: Expression | None = None
    """The `#dim` of an array whose dimensions are left open."""


class Cast(Record):
    type: WrittenType
    operand: Expression
    span: Span


class Range(Record):
    start: Expression | None
    step: Expression | None
    end: Expression | None


class Braces(Record):
    """A set of indices or of a loop's values, or an array."""

    items: Sequence[Expression]
    span: Span


class Indexed(Record):
    target: Expression
    indices: Sequence[Expression | Range]
    span: Span


class Measure(Record):
    qubits: Expression
    span: Span


Expression: TypeAlias = Literal | Name | Operation | Call | Cast | Braces | Indexed | Measure


class Include(Record):
    path: str
    span: Span


class Declaration(Record):
    role: str
    """`const`, `input`, `output`, or for a subroutine's array `readonly` or `mutable`. Otherwise empty."""
    type: WrittenType
    name: Name
    value: Expression | None
    span: Span


class Alias(Record):
    name: Name
    value: Expression
    span: Span


class Assignment(Record):
    target: Expression
    operator: str
    """The `+` of `+=`. Empty for `=`."""
    value: Expression
    span: Span


class Modifier(Record):
    name: str
    argument: Expression | None
    span: Span


class Application(Record):
    """The use of a gate. One without modifiers and qubits may also be the call of a subroutine."""

    gate: Name
    arguments: Sequence[Expression]
    qubits: Sequence[Expression]
    span: Span
    modifiers: Sequence[Modifier] = ()
    duration: Expression | None = None


class Instruction(Record):
    """`measure` without a target, `reset`, `barrier`, `nop`, or `delay`, which alone has a duration."""

    name: str
    qubits: Sequence[Expression]
    span: Span
    duration: Expression | None = None


class Block(Record):
    """Statements in braces, or a `box`."""

    statements: Sequence[Statement]
    span: Span


class If(Record):
    condition: Expression
    then: Statement
    otherwise: Statement | None
    span: Span


class Switch(Record):
    subject: Expression
    cases: Sequence[tuple[Sequence[Expression], Block]]
    """The default has no labels."""
    span: Span


class While(Record):
    condition: Expression
    body: Statement
    span: Span


class For(Record):
    type: WrittenType | None
    name: Name
    values: Expression | Range
    body: Statement
    span: Span


class Exit(Record):
    """`break`, `continue`, `end`, or `return` with any value."""

    name: str
    value: Expression | None
    span: Span


class GateDefinition(Record):
    name: Name
    angles: Sequence[Name]
    qubits: Sequence[Name]
    body: Block | None
    """An `opaque` gate has none."""
    span: Span


class SubroutineDefinition(Record):
    name: Name
    parameters: Sequence[Declaration]
    result: WrittenType | None
    body: Block | None
    """An `extern` has none."""
    span: Span
    may_end: bool = False
    """Whether the file has an `end` in this subroutine or before it."""


Statement: TypeAlias = (
    Include | Declaration | Alias | Assignment | Application | Instruction | Block | If | Switch | While | For | Exit
    | GateDefinition | SubroutineDefinition
)  # fmt: skip
