"""Decomposes every gate that OpenQASM has no name for, except `AND` and `UNAND`, which the optimiser can still use.

The controls of a gate are first ANDed onto an ancilla, which is kept while the next gates have the same controls.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from functools import partial
from itertools import count
from typing import NamedTuple

from qlc.passes.expand.ancillas import Ancillas, DirtyAncillas
from qlc.passes.expand.controls import with_one_control
from qlc.passes.expand.oracles.choosing import Expanded, cheapest
from qlc.passes.expand.prices import Prices
from qlc.passes.expand.toffolis import decompose_toffolis
from qlc.passes.steps import to_ops, to_steps
from qlc.passes.synthesis.matrices import synthesise
from qlc.passes.synthesis.rotations import Recipe, on
from qlc_runtime.base.record import Record
from qlc_runtime.ir.circuit import Gate, If, Move, New, Op, Uncomputed, While
from qlc_runtime.ir.effects import wires_of
from qlc_runtime.ir.formula import BooleanFunction
from qlc_runtime.ir.gates import AND, CX, GATES, SWAP, SX_INVERSE, UNAND, GateKind, X
from qlc_runtime.ir.origin import Origin
from qlc_runtime.ir.rewriting import attributed, rewire
from qlc_runtime.ir.unitary import under


def expand(
    ops: Sequence[Op],
    spare: Iterator[int],
    prices: Prices | None = None,
    ends: tuple[Collection[int], Collection[int]] = ((), ()),
) -> Expanded:
    """Return the decomposed operations and their missing global phase. `ends` are the input and the output wires."""
    return _Expander(spare, prices or Prices(), {}, {}).expand(ops, *ends)


class Decomposer:
    """Decomposes a few gates at a time, as `-O0` does, and synthesises each matrix and each oracle only once."""

    def __init__(self) -> None:
        self._expander = _Expander(iter(()), Prices(), {}, {})

    def __call__(self, gates: Sequence[Op], spare: Iterator[int]) -> list[Op]:
        ops, _ = self._expander.replace(spare=spare).expand(gates)
        return decompose_toffolis(ops)


class _Expander(Record):
    spare: Iterator[int]
    prices: Prices
    recipes: dict[GateKind, Recipe]
    oracles: dict[tuple[BooleanFunction, int, int], Expanded]
    """A cache by function and numbers of controls and other wires."""

    def expand(self, ops: Sequence[Op], inputs: Collection[int] = (), outputs: Collection[int] = ()) -> Expanded:
        block = _Block(self, DirtyAncillas(ops, inputs, outputs) if self.prices.goal == "qubits" else None)
        for position, op in enumerate(ops):
            start, block.origin = len(block.out), op.origin
            block.add([op])
            if len(block.out) > start and block.out[-1] is not op:
                block.out[start:] = attributed(block.out[start:], op.origin)
            if block.dirty:
                block.dirty.advance(position, op)
        block.release()
        return block.out, block.phase


class _Held(NamedTuple):
    """The controls whose AND is now on ancillas, and the number of wires that they were reduced to."""

    controls: tuple[int, ...] = ()
    left: int = 0


class _Block:
    def __init__(self, shared: _Expander, dirty: DirtyAncillas | None) -> None:
        """Start an empty block. `dirty` is given only when minimising qubits."""
        self.shared, self.dirty = shared, dirty
        self.out: list[Op] = []
        self.phase = 0.0
        self.ancillas = Ancillas(shared.spare, self.out)
        self.held = _Held()
        self.conjunction: list[int] = []
        self.origin: Origin | None = None
        """The origin of the operation that is being expanded."""

    def inner(self, ops: Sequence[Op]) -> list[Op]:
        return self.shared.expand(ops)[0]

    def add(self, ops: Sequence[Op]) -> None:
        for op in ops:
            if type(op) is Gate and not op.kind.qasm and op.kind not in (AND, UNAND):
                self.gate(op)
                continue
            if isinstance(op, If | While | Move) or not set(self.held.controls).isdisjoint(wires_of(op)):
                self.release()
            if isinstance(op, If):
                self.branch(op)
            else:
                self.out.append(op.replace(body=self.inner(op.body)) if isinstance(op, While) else op)

    def branch(self, op: If) -> None:
        """Expand an arm. An oracle that reads a measured bit adds tests, which are merged to keep the circuit flat."""
        self.out += to_ops([(op.condition & when, inner) for when, inner in to_steps(self.inner(op.then))])

    def release(self) -> None:
        self.ancillas.uncompute()
        self.held = _Held()

    def reduced(self, controls: tuple[int, ...], targets: Sequence[int], left: int) -> list[int]:
        if len(controls) <= left:
            if not set(self.held.controls).isdisjoint(targets):
                self.release()
            return list(controls)
        if self.held != (controls, left):
            self.release()
            self.held, self.ancillas.origin = _Held(controls, left), self.origin
            if self.dirty and len(controls) > 2:
                self.conjunction = [wire := self.ancillas.allocate()]
                ops, _ = self.narrow_mcx(controls, wire, targets)
                self.ancillas.do(*ops)
            else:
                self.conjunction = self.ancillas.conjoin(controls, left)
        return self.conjunction

    def gate(self, gate: Gate) -> None:
        base, count = gate.kind.base or gate.kind, gate.kind.controls
        controls, targets = gate.wires[:count], gate.wires[count:]
        if base.function:
            self.oracle(base.function, controls, targets)
        elif base is SWAP:
            outside = Gate(CX, targets[::-1])
            self.add([outside, under((*controls, targets[0]), Gate(X, targets[1:])), outside])
        elif not base.qasm and base is not SX_INVERSE:
            self.declared(base, controls, targets)
        elif self.dirty and base in (X, GATES["Z"]) and len(controls) > 1:
            self.release()
            hadamards = [] if base is X else [on("H", *targets)]
            ops, phase = self.narrow_mcx(controls, targets[0])
            self.out += [*hadamards, *ops, *hadamards]
            self.phase += phase
        elif base is GATES["Z"] and len(controls) > 1:
            self.out.append(Gate(GATES["CZ"], tuple(self.reduced(gate.wires, (), 2))))
        else:
            left = 2 if base is X and not self.shared.prices.by_measurement else 1
            controls = tuple(self.reduced(controls, targets, left))
            if len(controls) == 2:
                self.out.append(Gate(GATES["CCX"], controls + targets))
            elif controls:
                self.out += with_one_control(controls[0], Gate(base, targets, gate.angles))
            else:
                self.out += [Gate(GATES[name], targets) for name in ("H", "Sdg", "H")]

    def narrow_mcx(self, controls: Sequence[int], target: int, busy: Sequence[int] = ()) -> Expanded:
        """Decompose a multi-controlled `X` with dirty ancillas or none, unless one clean ancilla is worth its price."""
        from qlc.passes.synthesis.many_controls import with_borrowed, with_one_clean

        wires, count, prices = [*controls, target], len(controls), self.shared.prices
        if count == 2 or not self.dirty:
            return [on("CCX", *wires)], 0.0
        borrowed = self.dirty.borrow({*wires, *busy}, count - 2)
        recipe = with_borrowed(count, len(borrowed))
        if recipe and (borrowed or prices.of(recipe[0]) < 6 * count + prices.qubit):
            return rewire(recipe[0], [*wires, *borrowed].__getitem__), recipe[1]
        (gates, phase), clean = with_one_clean(count), next(self.shared.spare)
        return [New(clean), *rewire(gates, [*wires, clean].__getitem__), Uncomputed(clean)], phase

    def oracle(self, function: BooleanFunction, controls: tuple[int, ...], targets: tuple[int, ...]) -> None:
        """Synthesise on wires 0, 1, ..., so that the gates, and so their noise, are the same on any wires."""
        shared, wires, key = self.shared, controls + targets, (function, len(controls), len(targets))
        if key not in shared.oracles:
            own, spare = range(len(wires)), count(len(wires))
            expand_inner = partial(shared.replace(spare=spare).expand, inputs=own, outputs=own)
            parts = own[: len(controls)], own[len(controls) :]
            shared.oracles[key] = cheapest(function, *parts, spare, shared.prices, expand_inner)
        ops, phase = shared.oracles[key]
        self.release()
        self.out += rewire(ops, defaultdict(shared.spare.__next__, enumerate(wires)).__getitem__)
        self.phase += phase

    def declared(self, kind: GateKind, controls: tuple[int, ...], targets: tuple[int, ...]) -> None:
        if kind not in self.shared.recipes:
            self.shared.recipes[kind] = synthesise(kind.matrix())
        gates, phase = self.shared.recipes[kind]
        self.add([under(controls, gate.moved(targets.__getitem__)) for gate in gates])
        if not controls:
            self.phase += phase
        elif phase:
            self.add([under(controls[:-1], Gate(GATES["P"], controls[-1:], (phase,)))])
