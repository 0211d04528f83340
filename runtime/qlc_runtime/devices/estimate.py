"""How long a placed circuit takes on its device, and how likely it is to run without an error, by the calibration."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from qlc_runtime.ir.circuit import Assign, Circuit, Gate, If, Measure, Op, While, conditions_of, wires_of
from qlc_runtime.ir.formula import Clbit, bits_of

LEFT_OUT = "the delay of feed-forward, crosstalk, leakage, drift since the calibration, and errors that do no harm"


def estimate(circuit: Circuit, target: Any) -> dict[str, float]:
    """Every branch counts as taken. A qubit that waits between two of its operations decays by its T1 and T2."""
    ready: dict[int | Clbit, float] = defaultdict(float)
    started: set[int] = set()
    fidelity = 1.0

    def follow(ops: Sequence[Op], after: float) -> None:
        nonlocal fidelity
        for op in ops:
            known = max([after, *[ready[bit] for bit in bits_of(*conditions_of(op))]])
            if isinstance(op, Assign):
                ready.update(dict.fromkeys(op.bits, known))
                continue
            if isinstance(op, If | While):
                follow(op.then + op.otherwise if isinstance(op, If) else op.body, known)
                continue
            name = op.kind.qasm.lower() if isinstance(op, Gate) else type(op).__name__.lower()
            wires = wires_of(op)
            calibrated = (target.get(name) or {}).get(wires)
            start = max(after, *(ready[wire] for wire in wires))
            fidelity *= 1 - (getattr(calibrated, "error", None) or 0)
            fidelity *= math.prod(_survives(target, wire, start - ready[wire]) for wire in wires if wire in started)
            started.update(wires)
            end = start + (getattr(calibrated, "duration", None) or 0)
            ready.update(dict.fromkeys([*wires, op.bit] if isinstance(op, Measure) else wires, end))

    follow(circuit.ops, 0.0)
    return {"duration": max(ready.values(), default=0.0), "success": fidelity}


def _survives(target: Any, wire: int, wait: float) -> float:
    """The chance of no Pauli error while a qubit relaxes and dephases."""
    qubit = target.qubit_properties[wire] if target.qubit_properties else None
    t1, t2 = (getattr(qubit, name, None) or math.inf for name in ("t1", "t2"))
    return (1 + math.exp(-wait / t1) + 2 * math.exp(-wait / t2)) / 4
