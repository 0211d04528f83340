"""A flat circuit with its ends: what the stager gives, and what each pass takes and gives."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from qlc_runtime.base.record import Record
from qlc_runtime.ir.circuit import Op
from qlc_runtime.ir.formula import Condition, NumericRegister

Node = list[Any]


class Expression(Record):
    """A value before its bits have places. The last node is the value, and `["bit", i]` stands for `bits[i]`."""

    nodes: list[Node]
    bits: list[Any]
    """Conditions, and for a controller also the numbers that it computes."""
    qubits: Sequence[int] = ()
    """The nodes that stand for returned qubits."""


class FlatCircuit(Record):
    ops: list[Op]
    """A flat circuit."""
    inputs: Sequence[int]
    outputs: Sequence[int]
    value: Expression
    fixed_shape: bool
    """Whether the value is just its bits, in their order, in a shape that is always the same."""
    unfinished: Condition
    parameters: int
    spare_wires: Iterator[int]
    """Numbers that no wire has."""
    phase: float = 0.0
    """The global phase that the operations leave out."""
    names: Mapping[int, str] = {}
    """What the program calls the qubits on some of the wires."""
    is_part: bool = False
    """It is meant to be composed with other circuits, so it has to return its scratch qubits in state 0."""
    least_width: int = 0
    """To use a wire again makes a circuit deeper, so none is until there are this many."""
    is_clifford_t: bool = False
    """No gate has an angle, and no later stage may add one that has."""
    angles: Sequence[NumericRegister] = ()
    """In the angles of gates, these are the parameters after the circuit's own. No gate passes an assignment."""
