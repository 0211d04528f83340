"""An oracle from the Walsh spectrum of its truth table: a diagonal gate, which needs no ancilla."""

from __future__ import annotations

import math

from qlc.passes.expand.oracles.task import Task
from qlc.passes.synthesis.diagonals import diagonal
from qlc.passes.synthesis.rotations import on
from qlc_runtime.ir.circuit import Op
from qlc_runtime.ir.formula import Term, evaluate


def by_spectrum(task: Task) -> list[Op]:
    size = 1 << len(task.wires)
    everywhere, tables = (1 << size) - 1, dict[Term, int]()
    for place, variable in enumerate(task.wires):
        tables[variable] = everywhere // ((1 << (1 << place)) + 1) << (1 << place)
    table, wires = evaluate(task.formula, tables, everywhere), [*task.wires.values(), *task.controls, *task.target]
    if is_negated := table & 1 and size == 1 << len(wires):
        table ^= everywhere
    phases = [0.0] * ((1 << len(wires)) - size) + [math.pi * (table >> row & 1) for row in range(size)]
    gates, _ = diagonal(wires, phases)
    hadamards = [on("H", wire) for wire in task.target]
    return [*(task.flip() if is_negated else []), *hadamards, *gates, *hadamards]
