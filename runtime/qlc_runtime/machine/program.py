"""Host programs: first-order blocks that jump to each other, the result of CPS conversion and defunctionalisation.

Every block is entered the same way, through a closure (its tag and fields), with arguments and a continuation. A
continuation is a stack of closures, and to return is to enter the one on top.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, TypeAlias

from qlc_runtime.base.errors import Span
from qlc_runtime.base.record import Record
from qlc_runtime.ir.gates import GateKind
from qlc_runtime.machine.messages import Show

if TYPE_CHECKING:
    from qlc_runtime.machine.noise import Noise


class Variable:
    __slots__ = ("hint",)

    def __init__(self, hint: str = "") -> None:
        self.hint = hint
        """The first name that the source gives its value, for people to read. It never reaches generated code."""


Atom: TypeAlias = Variable | bool | int | float | None
"""A variable or a constant. `None` is the unit."""


class TextOperation(Record):
    """An operation with a text: the message of `fail` or `trace`, the kind of a `channel`, or a basis to change to."""

    name: str
    text: str
    show: Show | None = None
    """What shows the items of a message, unless they are the library's numbers."""


class Primitive(Record):
    """`target = operation(operands)`. A gate takes its angles, then its qubits, and leaves them on their wires."""

    target: Variable
    operation: str | GateKind | TextOperation
    operands: tuple[Atom, ...]
    span: Span


PURE = frozenset(
    {"pair", "first", "second", "skip", "bundle", "list", "inl", "inr", "is_left", "left", "right"}
    | {"and", "or", "xor", "not", "==", "!=", "<", "<="}
)
"""Operations that cannot fail and touch no qubit. The others are gates, arithmetic and the machine's services."""


class Closure(Record):
    tag: int
    """The index of its block."""
    fields: Sequence[Variable]


class Make(Record):
    target: Variable
    closure: Closure


class Push(Record):
    """Put a closure on top of the continuation."""

    closure: Closure


class Return(Record):
    value: Atom


class Call(Record):
    function: Atom
    arguments: tuple[Atom, ...]
    span: Span


class Branch(Record):
    condition: Atom
    then: Closure
    otherwise: Closure
    span: Span


class Fail(Record):
    message: str
    span: Span
    help: str = ""


Exit: TypeAlias = Return | Call | Branch | Fail


class Block(Record):
    name: str
    fields: Sequence[Variable]
    parameters: Sequence[Variable]
    statements: Sequence[Primitive | Make | Push]
    exit: Exit
    span: Span
    """The source of the function that the block starts, or of the call that it continues."""
    group: int
    """If the block starts a recursive function, its *recursion group*: a number for those defined together. Else 0."""
    home: int
    """The group of the innermost recursive function that the block is written in, or 0."""


class HostProgram(Record):
    blocks: Sequence[Block]
    """The program starts at the first, which takes the inputs of the circuit."""
    constants: dict[Variable, int]
    """Closures without fields, which every block may name, and their tags."""
    naming: bool = False
    """Whether a machine is to note what the user's own code calls each qubit."""
    noise: Noise | None = None
    """The noise model that a machine is to apply."""
    tick: float = 0.0
    """The length of OpenQASM's `dt` in seconds. Without a device it has none."""
    keeps_identities: bool = False
    """Whether `I` is a gate."""
    values: Sequence[float] = ()
    """The values of the reals among the inputs. Without them, those are the parameters of a circuit."""

    @property
    def span(self) -> Span:
        return self.blocks[0].span
