"""The choices that shape a circuit."""

from __future__ import annotations

from collections.abc import Sequence

from qlc_runtime.record import Record

OBJECTIVES = ("gates", "depth", "qubits")


class Options(Record):
    max_steps: int
    measure: bool = False
    unroll: int | None = None
    standalone: bool = True
    """The circuit is for others to run. It may then have inputs, and its result gets a register."""
    inputs: Sequence[int] = ()
    """The lengths of the lists among the inputs, in order. A single one serves them all."""
    optimize: int = 1
    minimize: str = "gates"
