"""The dynamic-circuit IR.

As the stager leaves it, a circuit is *flat*: each qubit has a wire of its own, and an `If` tests any formula and holds
only plain operations. Once *fitted*, it has only what its target is capable of. `check` has the rules of each form.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, TypeAlias

from qlc_runtime.base.record import Record
from qlc_runtime.ir.formula import Cell, Clbit, Formula
from qlc_runtime.ir.gates import GateKind


class Gate(Record):
    kind: GateKind
    wires: tuple[int, ...]
    angles: tuple[Any, ...] = ()
    """Each is an `Angle`."""


class New(Record):
    """The wire holds a new qubit in state 0, whatever it held before."""

    wire: int


class Cleared(Record):
    """The qubit is known to be back in state 0, so its wire can be used again without a reset."""

    wire: int


class Reset(Record):
    wire: int
    instruction: str = "reset"
    """A device may have a quicker one than this."""


class Measure(Record):
    wire: int
    bit: Clbit
    instruction: str = "measure"


class Delay(Record):
    """It keeps things on their sides of it, as a `Barrier` does."""

    wire: int
    seconds: float
    stretch: tuple[str, int] | None = None
    """A name and a multiple, if the device's own scheduler is to find the length. `seconds` is then a guess."""


class Barrier(Record):
    """Its wires wait for each other. No pass moves anything across it, or relies on what it knows from before."""

    wires: tuple[int, ...]


class Noise(Record):
    """A channel that only a simulator can apply."""

    kind: str
    """`flip` or `depolarising`, with its chance, or `relaxation`, with the time in units of T1 and of T2."""
    wires: tuple[int, ...]
    strengths: tuple[float, ...]


class Move(Record):
    """Qubits change wires, all at once. What a target held is lost, unless it moves too."""

    sources: tuple[int, ...]
    targets: tuple[int, ...]


class Assign(Record):
    """Bits take new values, all at once. In a fitted circuit it has one bit, and is called a *store*.

    A `Cell` takes a number. If a `Quantity` without bounds has no value that fits, the shot is unfinished.
    """

    bits: tuple[Clbit, ...]
    values: tuple[Any, ...]


class If(Record):
    condition: Formula
    then: list[Op]
    otherwise: list[Op]

    def only_arm(self) -> list[Op]:
        """For code that takes flat circuits, and would lose an `else`."""
        if self.otherwise:
            raise ValueError("a branch of a flat circuit has an `else`")
        return self.then


class While(Record):
    condition: Formula
    """One bit or its negation."""
    body: list[Op]
    carried: tuple[int, ...] = ()
    """The wires whose qubits live from one turn to the next."""
    counter: Cell | None = None
    """A *counted* loop tests its condition only once, and then has a turn for each value within these bounds."""

    @property
    def turns(self) -> int:
        """How often its body counts in the size of a circuit."""
        return int(self.counter.bounds[1]) + 1 if self.counter else 1


Op: TypeAlias = Gate | New | Cleared | Reset | Measure | Move | Assign | If | While | Delay | Barrier | Noise


class Register(Record):
    name: str
    bits: Sequence[Clbit]


class Group(Record):
    """The start of a tuple or an array in a controller's output."""

    kind: str
    size: int


class Circuit(Record):
    """A fitted circuit."""

    ops: list[Op]
    qubits: int
    registers: Sequence[Register]
    phase: float = 0.0
    parameters: int = 0
    names: Mapping[int, Sequence[str]] = {}
    """For some wires, what the program calls the qubits that start on them, in order."""
    is_placed: bool = False
    """Its wires are all the qubits of a device, whether it uses them or not."""
    tick: float | None = None
    """The unit of time of that device, in seconds, once all delays are whole numbers of it."""
    recorded: Sequence[Any] = ()
    """What a controller gives out at the end: conditions and numbers, each `Group` before its items."""
    inputs: int = 0
    """For a controller, how many of its first wires come with a qubit."""

    def has(self, kind: type[Op]) -> bool:
        return any(type(op) is kind for op in walk(self.ops))


def walk(ops: Sequence[Op]) -> Iterator[Op]:
    """Every operation in the order of the text, those in branches and loops too."""
    for op in ops:
        yield op
        if type(op) is If:
            yield from walk(op.then)
            if op.otherwise:
                yield from walk(op.otherwise)
        elif type(op) is While:
            yield from walk(op.body)


def wires_of(op: Op) -> tuple[int, ...]:
    """The wires that an operation names itself, without those of its blocks."""
    if type(op) is Gate:
        return op.wires
    if type(op) is New or type(op) is Measure or type(op) is Reset or type(op) is Cleared:
        return (op.wire,)
    if type(op) is Move:
        return op.sources + op.targets
    if type(op) is Delay:
        return (op.wire,)
    if type(op) is Barrier or type(op) is Noise:
        return op.wires
    return op.carried if type(op) is While else ()


def conditions_of(op: Op) -> tuple[Any, ...]:
    """The conditions that an operation reads itself, without those of its blocks."""
    if type(op) is If or type(op) is While:
        return (op.condition,)
    return op.values if type(op) is Assign else ()


def written_bits(ops: Sequence[Op]) -> list[Clbit]:
    """Each once, in the order of the text."""
    bits: dict[Clbit, None] = {}
    for op in walk(ops):
        if type(op) is Measure:
            bits[op.bit] = None
        elif type(op) is Assign:
            bits.update(dict.fromkeys(op.bits))
        elif type(op) is While and op.counter:
            bits[op.counter] = None
    return list(bits)


def all_wires(op: Op) -> list[int]:
    """With those of its blocks."""
    return [wire for inner in walk([op]) for wire in wires_of(inner)]


def used_wires(ops: Sequence[Op]) -> list[int]:
    return sorted({wire for op in walk(ops) for wire in wires_of(op)})


def replace_gates(ops: Sequence[Op], replacement: Callable[[Gate], Sequence[Gate]]) -> list[Op]:
    out: list[Op] = []
    for op in ops:
        if type(op) is Gate:
            out += replacement(op)
        elif type(op) is If:
            out.append(If(op.condition, replace_gates(op.then, replacement), replace_gates(op.otherwise, replacement)))
        else:
            out.append(op.but(body=replace_gates(op.body, replacement)) if type(op) is While else op)
    return out


def rewire(ops: Sequence[Op], place: Callable[[int], int]) -> list[Op]:
    """The same operations on other wires."""

    def moved(op: Op) -> Op:
        match op:
            case Gate(kind, wires, angles):
                return Gate(kind, tuple(map(place, wires)), angles)
            case New(wire) | Cleared(wire) | Reset(wire) | Measure(wire) | Delay(wire):
                return op.but(wire=place(wire))
            case Barrier() | Noise():
                return op.but(wires=tuple(map(place, op.wires)))
            case Move(sources, targets):
                return Move(tuple(map(place, sources)), tuple(map(place, targets)))
            case If(condition, then, otherwise):
                return If(condition, rewire(then, place), rewire(otherwise, place))
            case While(_, body, carried):
                return op.but(body=rewire(body, place), carried=tuple(map(place, carried)))
        return op

    return [moved(op) for op in ops]
