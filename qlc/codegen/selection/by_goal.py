"""Picks the best candidate of `-O2` by the goal of `--minimize`. The circuit of `-O1` is among them."""

from __future__ import annotations

import math
from collections.abc import Iterable
from itertools import takewhile

from qlc.codegen.compiled import Compiled, legalise_and_allocate
from qlc.codegen.on_target import for_target
from qlc.front.core.entry import Interface
from qlc.options import Options
from qlc_runtime.devices.refusals import DoesNotFit
from qlc_runtime.ir.circuit import Circuit, Gate
from qlc_runtime.ir.effects import used_wires
from qlc_runtime.ir.flat import FlatCircuit
from qlc_runtime.ir.gates import SWAP
from qlc_runtime.ir.stats import stats

_PRIORITIES = {
    "gates": ("two_qubit_gates", "feed_forward_rounds", "mid_circuit_measurements", "gates", "qubits"),
    "depth": ("two_qubit_depth", "depth", "qubits", "two_qubit_gates"),
    "qubits": ("qubits", "two_qubit_gates", "feed_forward_rounds", "gates"),
    "t": ("non_clifford", "two_qubit_gates", "feed_forward_rounds", "qubits", "gates"),
}
_T_GATES_FOR_A_DIGIT = 3


def best_for_goal(default: Compiled, found: Iterable[FlatCircuit], interface: Interface, options: Options) -> Compiled:
    """None that is worse than `-O1` is chosen."""
    minimize, priorities = options.minimize, _PRIORITIES[options.minimize]
    compiled = [
        default if each is default.optimized else legalise_and_allocate(each, interface, options) for each in found
    ]
    if minimize == "depth":
        widths = default.circuit.qubits, 2 * default.circuit.qubits
        sharing = [each.optimized for each in compiled if each.circuit.qubits < len(used_wires(each.optimized.ops))]
        compiled += [
            legalise_and_allocate(each.replace(least_width=least), interface, options)
            for each in sharing
            for least in widths
        ]
    figures = {each.circuit: _figures(each.circuit, options) for each in compiled}
    bounds = {name: figures[default.circuit][name] for name in priorities[: 1 + (minimize == "depth")]}
    allowed = [each for each in compiled if all(figures[each.circuit][name] <= bounds[name] for name in bounds)]

    def rank(each: Compiled) -> list[float]:
        """Swaps at the end of a part become names in the circuit that takes it in."""
        own = [figures[each.circuit][name] for name in priorities]
        return [own[0] - 3 * _final_swaps(each.circuit) * (minimize == "gates"), *own]

    refusals = []
    for each in sorted(allowed, key=rank):
        try:
            return for_target(each, options)
        except DoesNotFit as refusal:
            refusals.append(refusal)
    raise refusals[0]


def _figures(circuit: Circuit, options: Options) -> dict[str, float]:
    found = stats(circuit)
    price = -_T_GATES_FOR_A_DIGIT * math.log2(options.precision / 2) if options.precision else 1
    return {**found, "non_clifford": found["t_count"] + price * found["rotations"]}


def _final_swaps(circuit: Circuit) -> int:
    return len(list(takewhile(lambda op: type(op) is Gate and op.kind is SWAP, reversed(circuit.ops))))
