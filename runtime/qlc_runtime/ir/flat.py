"""A flat circuit with its inputs, outputs and value: what the stager gives, and what each pass takes and gives."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from qlc_runtime.base.errors import Span
from qlc_runtime.base.record import Record
from qlc_runtime.ir.circuit import Decode, Detector, Op
from qlc_runtime.ir.formula import Condition, NumericRegister, Operand, Substitution
from qlc_runtime.ir.origin import Origin


class Node(NamedTuple):
    """One entry of a value that is listed bottom-up, as result decoders store it. docs/formats.md has the kinds."""

    kind: str
    """A container, the `kind` of a `Term`, `constant`, or one of the `SOURCES`."""
    operands: tuple[int, ...] = ()
    """The positions of earlier nodes."""
    place: int = 0
    """The number of the bit or the output that a source stands for."""
    constant: Any = None
    """The bit, the number or the `ErrorModel` of a `constant`, or None for the unit."""


CONTAINERS = "pair", "sum", "list", "prepend"
SOURCES = "bit", "clbit", "output"
"""An item of `Expression.bits`, a classical bit of a target circuit, and an output of a controller."""


class Expression(Record):
    """The value that a flat circuit returns. Its shape is fixed, and passes rewrite only its `bits`."""

    nodes: list[Node]
    """The nodes, bottom-up. The last is the whole value."""
    bits: list[Operand]
    """Conditions, and for a controller also the numbers that it computes."""
    qubits: Sequence[int] = ()
    """The nodes that stand for returned qubits."""


class Detection(Record):
    """What is kept of a program's detectors and corrections, once they are taken out of its operations."""

    detectors: Sequence[Detector]
    """Those that are in no branch and no loop."""
    has_others: bool
    decodes: Sequence[Decode] = ()
    """Those that are left to the result decoder, since no operation reads their flips."""

    @property
    def fired(self) -> list[Condition] | None:
        """Whether each detector fired, or None unless all shots have the same ones and their values are known."""
        if self.has_others or any(each.expected is None for each in self.detectors):
            return None
        return [each.parity ^ bool(each.expected) for each in self.detectors]


class FlatCircuit(Record):
    ops: list[Op]
    inputs: Sequence[int]
    outputs: Sequence[int]
    value: Expression
    fixed_shape: bool
    """Whether the value is just its bits, in their order, in the same shape in all shots. None may be discarded."""
    unfinished: Condition
    parameters: int
    spare_wires: Iterator[int]
    """A supply of unused wire numbers."""
    phase: float = 0.0
    """The global phase that the operations leave out."""
    names: Mapping[int, str] = {}
    """What the program calls the qubits on some of the wires."""
    is_part: bool = False
    """Whether the circuit is meant to be composed with others, and so has to return its ancillas in state 0."""
    least_width: int = 0
    """Qubit reuse makes a circuit deeper, so no wire is reused until there are this many."""
    is_clifford_t: bool = False
    """Whether the circuit is Clifford+T: no gate has an angle, and no later stage may add one that has."""
    angles: Sequence[NumericRegister] = ()
    """The registers that gate angles read, as parameters after the circuit's own. No gate passes an assignment."""
    origin: Origin | None = None
    """The entry of the program."""
    discarded: Condition = False
    """The shots that `postselect` discards. None of them is also `unfinished`."""
    detection: Detection | None = None
    """Set if the program has detectors or corrections. No pass that rewrites formulas runs on such a circuit."""
    dropped: int = 0
    """How many rotations have been left out for being small."""
    open_roots: Sequence[Span] = ()
    """The roots that scale a parameter. The circuit is right only where those need no reduction to one period."""

    @property
    def decodes(self) -> Sequence[Decode]:
        """The calls of a decoder that come after the circuit."""
        return self.detection.decodes if self.detection else ()

    @property
    def results(self) -> list[Operand]:
        """The classical expressions that are read once the circuit has ended."""
        return [*self.value.bits, self.unfinished, self.discarded]

    def with_results(self, rewrite: Substitution) -> FlatCircuit:
        value = self.value.replace(bits=list(map(rewrite, self.value.bits)))
        return self.replace(value=value, unfinished=rewrite(self.unfinished), discarded=rewrite(self.discarded))
