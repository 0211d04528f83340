"""Value numbering in the Z basis: finds which wires are 0 and which are equal, for passes on Toffolis and ancillas.

A value is a parity of unknowns, kept as the XOR of a random number for each. It holds in every term of the circuit's
sum over basis states, so a phase that depends only on values can be cancelled wherever those values occur again.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator
from functools import partial

from qlc.passes.steps import TOFFOLIS, Step, rewrite_steps, to_steps, with_steps
from qlc_runtime.ir.circuit import Gate, New, Op, Uncomputed
from qlc_runtime.ir.effects import AXES, all_wires, wires_of
from qlc_runtime.ir.flat import FlatCircuit
from qlc_runtime.ir.gates import AND, CX, GATES, PHASED_CCX, SWAP, UNAND, X


class _ValueNumbers:
    def __init__(self) -> None:
        import random  # Few compilations get here, and the import takes a millisecond.

        numbers = random.Random(0)
        self.unknown = partial(numbers.getrandbits, 128)
        self.of: dict[int, int] = defaultdict(self.unknown)
        self.products: dict[frozenset[int], int] = defaultdict(self.unknown)

    def advance(self, step: Step) -> None:
        condition, op = step
        if condition is True and isinstance(op, New):
            self.of[op.wire] = 0
        elif condition is True and isinstance(op, Gate) and op.kind in (X, CX, *TOFFOLIS):
            controls = [self.of[wire] for wire in op.wires[:-1]]
            self.of[op.wires[-1]] ^= controls[0] if op.kind is CX else self.products[frozenset(controls)]
        elif condition is True and isinstance(op, Gate) and op.kind is SWAP:
            a, b = op.wires
            self.of[a], self.of[b] = self.of[b], self.of[a]
        elif isinstance(op, Gate):
            self.of.update({w: self.unknown() for w, axis in zip(op.wires, AXES[op.kind], strict=True) if axis != "Z"})
        else:
            self.of.update({wire: self.unknown() for wire in all_wires(op)})


def mark_uncomputed(flat: FlatCircuit) -> FlatCircuit:
    """Add an `Uncomputed` wherever the program itself returns a qubit to state 0 before dropping it."""
    steps, values = to_steps(flat.ops), _ValueNumbers()
    last_use: dict[int, int] = {}
    for position, (condition, op) in enumerate(steps):
        values.advance((condition, op))
        last_use.update(dict.fromkeys(all_wires(op), position))
    uncomputed = {wire for wire in last_use.keys() - flat.outputs if not values.of[wire]}
    out: list[Step] = []
    for position, (condition, op) in enumerate(steps):
        out.append((condition, op))
        ended = [wire for wire in wires_of(op) if wire in uncomputed and last_use[wire] == position]
        out += [(True, Uncomputed(wire, op.origin)) for wire in ended]
    return with_steps(flat, out)


def use_relative_phase_toffolis(flat: FlatCircuit) -> FlatCircuit:
    """Use a relative-phase Toffoli where the target starts or ends as 0, or a later one undoes it on equal values."""
    steps = to_steps(flat.ops)
    out, values = list(steps), _ValueNumbers()
    waiting: dict[tuple[frozenset[int], int], tuple[int, Gate, int]] = {}
    for position, (condition, op) in enumerate(steps):
        if condition is not True or not isinstance(op, Gate) or op.kind is not GATES["CCX"]:
            values.advance((condition, op))
            continue
        a, b, before = (values.of[wire] for wire in op.wires)
        values.advance((True, op))
        first, second, target = op.wires
        after, controls = values.of[target], frozenset((a, b))
        if not before or not after:
            out[position] = True, op.replace(kind=UNAND if before else AND)
        elif (controls, before) in waiting:
            earlier, partner, first_value = waiting.pop((controls, before))
            out[earlier] = True, partner.replace(kind=PHASED_CCX)
            wires = op.wires if a == first_value else (second, first, target)
            out[position] = True, Gate(PHASED_CCX, wires, (), op.origin)
        else:
            waiting[controls, after] = position, op, a
    return with_steps(flat, out)


def share_conjunctions(flat: FlatCircuit) -> FlatCircuit:
    """Common subexpression elimination: Toffolis with equal control values copy their product from one AND ancilla.

    If that ancilla is uncomputed by measurement, they take four T gates between them. See Jones, "Low-overhead
    constructions for the fault-tolerant Toffoli gate".
    """
    steps, values, products = to_steps(flat.ops), _ValueNumbers(), list[object]()
    for condition, op in steps:
        if isinstance(op, Gate) and op.kind is GATES["CCX"]:
            products.append(frozenset(values.of[wire] for wire in op.wires[:2]) if condition is True else object())
        values.advance((condition, op))
    held, uses_left, in_order = dict[object, int](), Counter(products), iter(products)

    def shared(op: Op) -> Iterator[Op]:
        if not (isinstance(op, Gate) and op.kind is GATES["CCX"]):
            yield op
            return
        (*controls, target), product = op.wires, next(in_order)
        if product not in held:
            held[product] = next(flat.spare_wires)
            yield from (New(held[product]), Gate(AND, (*controls, held[product])))
        yield Gate(CX, (held[product], target))
        uses_left[product] -= 1
        if not uses_left[product]:
            yield from (Gate(UNAND, (*controls, held[product])), Uncomputed(held[product]))

    return with_steps(flat, rewrite_steps(steps, lambda condition, op: [(condition, new) for new in shared(op)]))
