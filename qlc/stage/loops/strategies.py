"""The strategies for giving a loop finitely many states, and how they fail."""

from __future__ import annotations

from qlc.stage.unknown.numbers import Unknown, bounds, is_parametric
from qlc_runtime.base.record import Record
from qlc_runtime.ir.data import Value


class LoopStrategy(Record):
    most_states: int
    int_registers: bool = False
    """Whether integers that change go in registers. Otherwise each value of one is a state."""
    on_controller: bool = False
    """Whether those are a controller's numeric registers, which reals get too, or else rows of bits."""

    def has_register_for(self, value: Value) -> bool:
        if not self.int_registers or type(value) not in (int, float, Unknown):
            return False
        return not is_parametric(value) if self.on_controller else type(bounds(value)[0]) is int


STRATEGIES = LoopStrategy(16), LoopStrategy(16, int_registers=True), LoopStrategy(1024)
"""The strategies for a target without numbers, in the order in which they are tried."""
CONTROLLER_STRATEGIES = LoopStrategy(8), LoopStrategy(64, int_registers=True, on_controller=True)


class NoLoop(Exception):
    """The calls have too many states, or else (`explored` has their coarse keys) none of them comes back."""

    def __init__(self, explored: set[int] | None = None) -> None:
        self.explored = explored
