"""The dynamic-circuit IR.

The stager makes a *flat circuit*: each qubit has a wire of its own, and an `If` tests any formula and holds no branch
or loop. Legalisation and allocation turn that into a *target circuit*, which has only what its target is capable of.
`verifier` has the rules of each form, and `effects` says what each operation does. Every operation of a compiled
program has an `origin`. It is None only until the pass that makes the operation has attributed it (see `rewriting`).
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import TypeAlias

from qlc_runtime.base.record import Record
from qlc_runtime.ir.angles import Angle, Polynomial
from qlc_runtime.ir.error_model import ErrorModel
from qlc_runtime.ir.formula import Clbit, Condition, Formula, NumericRegister, Operand, Term
from qlc_runtime.ir.gates import GateKind
from qlc_runtime.ir.origin import Origin


class Gate(Record):
    kind: GateKind
    wires: tuple[int, ...]
    angles: tuple[Angle, ...] = ()
    origin: Origin | None = None

    @property
    def has_parameters(self) -> bool:
        return Polynomial in map(type, self.angles)

    def moved(self, place: Callable[[int], int]) -> Gate:
        """Return the same gate on other wires. Spelling out the common cases halves the time."""
        wires = self.wires
        if len(wires) == 1:
            return Gate(self.kind, (place(wires[0]),), self.angles, self.origin)
        if len(wires) == 2:
            return Gate(self.kind, (place(wires[0]), place(wires[1])), self.angles, self.origin)
        return Gate(self.kind, tuple(map(place, wires)), self.angles, self.origin)


class New(Record):
    """The wire holds a new qubit in state 0, whatever it held before."""

    wire: int
    origin: Origin | None = None


class Uncomputed(Record):
    """The qubit is known to be back in state 0, so its wire can be used again without a reset."""

    wire: int
    origin: Origin | None = None


class Reset(Record):
    wire: int
    origin: Origin | None = None
    instruction: str = "reset"
    """The device's name for the instruction. Some have a faster one for the middle of a circuit."""


class Measure(Record):
    wire: int
    bit: Clbit
    origin: Origin | None = None
    instruction: str = "measure"


class Delay(Record):
    """The qubit idles for a time. Like a `Barrier`, a delay is a fence: no pass moves anything across it."""

    wire: int
    seconds: float
    origin: Origin | None = None
    stretch: tuple[str, int] | None = None
    """A name and a multiple, if the device's own scheduler is to find the length. `seconds` is then a guess."""


class Barrier(Record):
    """The wires wait for each other. No pass moves anything across a barrier, or uses what it knew before one."""

    wires: tuple[int, ...]
    origin: Origin | None = None


class Channel(Record):
    """Noise on some qubits. `channels` has what each kind does."""

    kind: str
    """The name of a function in `std/noise.ql`, or a snapshot's `relaxation`. `depolarize` has any number of wires.

    `flip` is the `bit_flip` of a qubit that is new, and about to be measured.
    """
    wires: tuple[int, ...]
    strengths: tuple[float, ...]
    """The probabilities that the function takes, or for `relaxation` the time in units of T1 and of T2."""
    origin: Origin | None = None
    cause: str = ""
    """For a noise model's channel, the name of its gate, or `new`, `meas` or `idle`."""


class Move(Record):
    """Qubits change wires, all at once. What a target held is lost, unless it moves too."""

    sources: tuple[int, ...]
    targets: tuple[int, ...]
    origin: Origin | None = None


class Assign(Record):
    """Bits take new values, all at once. In a target circuit it has one bit, and is called a *store*.

    A `NumericRegister` takes a number. If a `Quantity` without bounds has no value that fits, the shot is unfinished.
    """

    bits: tuple[Clbit, ...]
    values: tuple[Operand, ...]
    origin: Origin | None = None


class Detector(Record):
    """Declares a parity that is the same in all shots without noise. Only the stager's own circuit has these."""

    parity: Condition
    coordinates: tuple[float, ...] = ()
    origin: Origin | None = None
    expected: bool | None = None
    """Its value without noise, once that is known."""


class Correction(Record):
    """A call of `corrected`: asks whether a parity has flipped. Only the stager's own circuit has these."""

    parity: Condition
    flip: Clbit
    origin: Origin | None = None


class Decode(Record):
    """A decoder infers the flips of some corrections from the detectors that fired."""

    model: ErrorModel
    fired: tuple[Condition, ...]
    flips: tuple[Clbit, ...]
    origin: Origin | None = None


class If(Record):
    condition: Formula
    then: list[Op]
    otherwise: list[Op]

    @property
    def origin(self) -> Origin | None:
        """The origin of the first operation inside. A branch has none, since passes split and merge branches."""
        return next((op.origin for op in self.then or self.otherwise), None)

    def only_arm(self) -> list[Op]:
        """The `then` arm, for code that takes flat circuits. It raises where that code would lose an `else`."""
        if self.otherwise:
            raise ValueError("a branch of a flat circuit has an `else`")
        return self.then


class While(Record):
    condition: Formula
    """One bit or its negation."""
    body: list[Op]
    carried: tuple[int, ...] = ()
    """The wires whose qubits live from one iteration to the next."""
    counter: NumericRegister | None = None
    """A *counted* loop tests its condition only once, then iterates over the values within this register's bounds."""
    origin: Origin | None = None

    @property
    def trip_count(self) -> int:
        """The iterations of a counted loop. Any other loop counts as one iteration in the size of a circuit."""
        return int(self.counter.bounds[1]) + 1 if self.counter else 1


Fence: TypeAlias = Barrier | Delay
_ForDecoding: TypeAlias = Detector | Correction | Decode
Op: TypeAlias = Gate | New | Uncomputed | Reset | Measure | Move | Assign | If | While | Fence | Channel | _ForDecoding
_BLOCKS = {If, While}


class Register(Record):
    name: str
    bits: Sequence[Clbit]


class Group(Record):
    """The start of a tuple or an array in a controller's output."""

    kind: str
    size: int


class Circuit(Record):
    """A target circuit: its wires are allocated, and it has only operations that its target can run."""

    ops: list[Op]
    qubits: int
    registers: Sequence[Register]
    phase: float = 0.0
    parameters: int = 0
    names: Mapping[int, Sequence[str]] = {}
    """The program's names for the qubits that start on each wire, in order, where it has any."""
    is_laid_out: bool = False
    """Whether the wires are the physical qubits of a device, including those that the circuit does not use."""
    tick: float | None = None
    """The device's unit of time (Qiskit's `dt`) in seconds, once all delays are whole numbers of it."""
    recorded: Sequence[Operand | Group] = ()
    """What a controller gives out at the end: conditions and numbers, each `Group` before its items."""
    inputs: int = 0
    """How many of the first wires come with a qubit. Only a controller's circuit has any."""
    variables: Sequence[Term] = ()
    """For a controller, what each parameter in an angle stands for: an input, or a number that it computes."""
    origin: Origin | None = None
    """The entry of the program."""
    note: str | None = None
    """What the user should know about its layout."""

    def has(self, kind: type[Op]) -> bool:
        return kind in map(type, walk(self.ops))


def walk(ops: Sequence[Op]) -> Sequence[Op]:
    """Return every operation in program order, including those in branches and loops."""
    return ops if _BLOCKS.isdisjoint(map(type, ops)) else _gathered(ops, None, [])


def other_than_gates(ops: Sequence[Op]) -> list[Op]:
    """Return every operation that is not a gate, including those in branches and loops."""
    return _gathered(ops, Gate, [])


def measurements(ops: Sequence[Op]) -> int:
    return sum(type(op) is Measure for op in other_than_gates(ops))


def _gathered(ops: Sequence[Op], skipped: type[Op] | None, found: list[Op]) -> list[Op]:
    for op in ops:
        if type(op) is not skipped:
            found.append(op)
            if type(op) is If:
                _gathered(op.then + op.otherwise if op.otherwise else op.then, skipped, found)
            elif type(op) is While:
                _gathered(op.body, skipped, found)
    return found
