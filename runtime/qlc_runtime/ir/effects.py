"""What each operation does to qubits and bits, for the passes that need no more than that.

`effects` is exhaustive, so mypy rejects a new kind of operation until it has an entry here. Dead code elimination,
ordering, allocation and speculation then handle it without knowing its type.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import assert_never

from qlc_runtime.base.record import Record
from qlc_runtime.ir import circuit as ir
from qlc_runtime.ir.circuit import Gate, If, Op, While, other_than_gates, walk
from qlc_runtime.ir.formula import Clbit, Operand
from qlc_runtime.ir.gates import AND, PHASED_CCX, PHASES, UNAND, GateKind

_ONE_QUBIT_AXES = {**dict.fromkeys([*PHASES, "P", "RZ"], "Z"), "X": "X", "RX": "X", "SX": "X", "Y": "Y", "RY": "Y"}


class _Axes(dict[GateKind, tuple[str, ...]]):
    def __missing__(self, kind: GateKind) -> tuple[str, ...]:
        base = kind.base or kind
        found = ("Z",) * kind.controls + (_ONE_QUBIT_AXES.get(base.name, "") if base.qasm else "",) * base.qubits
        return self.setdefault(kind, found)


AXES = _Axes(dict.fromkeys((AND, UNAND, PHASED_CCX), ("Z", "Z", "")))
"""For each wire of a gate, its *axis*: the Pauli matrix on that wire that the gate commutes with, or "" if none does.

Two gates commute if they have the same axis on every wire that they share.
"""


class Effects(Record):
    """The effects of one operation, without those of the operations in its arms or its body."""

    wires: tuple[int, ...] = ()
    reads: tuple[Operand, ...] = ()
    """The classical expressions that the operation evaluates."""
    writes: tuple[Clbit, ...] = ()
    axes: tuple[str, ...] = ()
    """The axis on each wire, as in `AXES`. It is empty if the operation commutes with nothing on its wires."""
    is_unitary: bool = False
    """Whether `adjoint` and `ctrl` accept the operation."""
    is_fence: bool = False
    """Whether it marks a point in time on its wires. No pass moves anything across it, or uses earlier knowledge."""
    can_fail: bool = False
    """Whether it may end the shot, as a division by zero does."""
    is_wanted: bool = False
    """Whether it is kept even if no result depends on its wires, as a delay is."""
    takes_time: bool = False
    """Whether its duration is its purpose, so that speculation must not run it in the shots that skip it."""


def effects(op: Op) -> Effects:
    """The effects of an operation. The most frequent kinds come first."""
    match op:
        case Gate():
            return Effects(op.wires, axes=AXES[op.kind], is_unitary=True)
        case If():
            return Effects((), (op.condition,))
        case ir.Channel():
            return Effects(op.wires)
        case ir.Measure():
            return Effects((op.wire,), (), (op.bit,))
        case ir.New() | ir.Reset() | ir.Uncomputed():
            return Effects((op.wire,))
        case ir.Move():
            return Effects(op.sources + op.targets)
        case ir.Assign():
            return Effects(reads=op.values, writes=op.bits, can_fail=True)
        case While():
            return Effects(op.carried, reads=(op.condition,), writes=(op.counter,) if op.counter else ())
        case ir.Barrier():
            return Effects(op.wires, is_unitary=True, is_fence=True, is_wanted=True)
        case ir.Delay():
            return Effects((op.wire,), is_unitary=True, is_fence=True, is_wanted=True, takes_time=True)
        case ir.Detector():
            return Effects(reads=(op.parity,), is_wanted=True)
        case ir.Correction():
            return Effects(reads=(op.parity,), writes=(op.flip,))
        case ir.Decode():
            return Effects(reads=op.fired, writes=op.flips)
        case _:
            assert_never(op)


def wires_of(op: Op) -> tuple[int, ...]:
    """The wires that an operation names itself, without those of its blocks."""
    return op.wires if type(op) is Gate or type(op) is ir.Channel else effects(op).wires


def all_wires(op: Op) -> list[int]:
    """The wires of an operation and of its blocks, with repeats."""
    return [wire for inner in walk([op]) for wire in wires_of(inner)]


def used_wires(ops: Sequence[Op]) -> list[int]:
    """The wires of some operations and of their blocks, in ascending order."""
    return sorted({wire for op in walk(ops) for wire in wires_of(op)})


def conditions_of(op: Op) -> tuple[Operand, ...]:
    """The classical expressions that an operation evaluates itself, without those of its blocks."""
    return () if type(op) is Gate else effects(op).reads


def written_bits(ops: Sequence[Op]) -> list[Clbit]:
    """The bits that some operations and their blocks write, each once and in program order."""
    return list({bit: None for op in other_than_gates(ops) for bit in effects(op).writes})
