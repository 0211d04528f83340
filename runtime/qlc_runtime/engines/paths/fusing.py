"""Gate fusion: multiplies neighbouring gates into one, so that a large state is traversed less often."""

from __future__ import annotations

from functools import lru_cache
from itertools import chain

import numpy as np

from qlc_runtime.engines.arrays import applied
from qlc_runtime.engines.program.steps import Apply, Loop, SimProgram, Step, wires_of
from qlc_runtime.ir.clifford import Unitary
from qlc_runtime.results.columns import Array

_WIDEST = 4
"""The most qubits that a fused gate acts on."""


@lru_cache(maxsize=4096)
def as_array(matrix: Unitary) -> Array:
    found = np.array(matrix, dtype=complex)
    return found if found.imag.any() else found.real.copy()


def fused(program: SimProgram) -> SimProgram:
    out: list[Step] = []
    blocks: dict[int, tuple[Apply, ...]] = {}

    def close(block: tuple[Apply, ...]) -> None:
        out.append(product := _product(block))
        for wire in product.wires:
            del blocks[wire]

    for step in program.steps:
        touched = blocks if type(step) is Loop else wires_of(step)
        met = list(dict.fromkeys(blocks[wire] for wire in touched if wire in blocks))
        if type(step) is not Apply or step.guard is not True:
            for block in met:
                close(block)
            out.append(step)
            continue
        met.sort(key=len)
        while len(wires := _wires(joined := (*chain(*met), step))) > _WIDEST:
            close(met.pop())
        blocks.update(dict.fromkeys(wires, (_product(joined),) if len(joined) > 32 else joined))
    for block in dict.fromkeys(blocks.values()):
        close(block)
    return program.replace(steps=out)


def _wires(block: tuple[Apply, ...]) -> tuple[int, ...]:
    return tuple({wire: None for gate in block for wire in gate.wires})


def _product(block: tuple[Apply, ...]) -> Apply:
    if len(block) == 1:
        return block[0]
    wires = _wires(block)
    gates = tuple((gate.matrix, tuple(map(wires.index, gate.wires))) for gate in block)
    return Apply(_matrix(gates, len(wires)), wires, True)


@lru_cache(maxsize=1024)
def _matrix(gates: tuple[tuple[Unitary, tuple[int, ...]], ...], width: int) -> Unitary:
    tensor = np.eye(1 << width, dtype=complex).reshape((2,) * width + (-1,))
    for matrix, axes in gates:
        tensor = applied(as_array(matrix), axes, tensor)
    return tuple(map(tuple, tensor.reshape(1 << width, -1).tolist()))
