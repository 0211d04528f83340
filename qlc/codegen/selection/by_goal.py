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
_T_GATES_PER_BIT = 3
"""The estimated T count of an approximated rotation, for each bit of precision."""


def best_for_goal(default: Compiled, found: Iterable[FlatCircuit], interface: Interface, options: Options) -> Compiled:
    """Return the best candidate that fits the target and is no worse for the goal than `default`, that of `-O1`."""
    minimize, priorities = options.minimize, _PRIORITIES[options.minimize]
    compiled = [default if c is default.optimized else legalise_and_allocate(c, interface, options) for c in found]
    if minimize == "depth":
        widths = default.circuit.qubits, 2 * default.circuit.qubits
        sharing = [each.optimized for each in compiled if each.circuit.qubits < len(used_wires(each.optimized.ops))]
        wider = (each.replace(least_width=least) for each in sharing for least in widths)
        compiled += [legalise_and_allocate(each, interface, options) for each in wider]
    figures = {each.circuit: _figures(each.circuit, options) for each in compiled}
    bounds = {name: figures[default.circuit][name] for name in priorities[: 2 if minimize == "depth" else 1]}
    allowed = [each for each in compiled if all(figures[each.circuit][name] <= bounds[name] for name in bounds)]

    def rank(each: Compiled) -> list[float]:
        """Return the sort key. A part's final swaps are discounted, since composition turns them into renaming."""
        own = [figures[each.circuit][name] for name in priorities]
        return [own[0] - 3 * _final_swaps(each.circuit), *own] if minimize == "gates" else own

    refusals = []
    for each in sorted(allowed, key=rank):
        try:
            return for_target(each, options)
        except DoesNotFit as refusal:
            refusals.append(refusal)
    raise refusals[0]


def _figures(circuit: Circuit, options: Options) -> dict[str, float]:
    found = stats(circuit)
    per_rotation = -_T_GATES_PER_BIT * math.log2(options.precision / 2) if options.precision else 1
    return {**found, "non_clifford": found["t_count"] + per_rotation * found["rotations"]}


def _final_swaps(circuit: Circuit) -> int:
    return len(list(takewhile(lambda op: type(op) is Gate and op.kind is SWAP, reversed(circuit.ops))))
