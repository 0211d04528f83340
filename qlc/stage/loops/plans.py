"""The strategies for giving a loop finitely many states, and how they fail."""

from __future__ import annotations

from qlc.stage.unknown.numbers import Unknown, bounds, is_parametric
from qlc_runtime.base.record import Record
from qlc_runtime.ir.data import Value


class Plan(Record):
    most_states: int
    number_registers: bool = False
    """Whether integers that change go in registers. Otherwise each value of one is a state."""
    cells: bool = False
    """Whether those are a controller's numeric registers, which reals get too, or else rows of bits."""

    def has_register_for(self, value: Value) -> bool:
        if not self.number_registers or type(value) not in (int, float, Unknown):
            return False
        return not is_parametric(value) if self.cells else type(bounds(value)[0]) is int


PLANS = Plan(16), Plan(16, number_registers=True), Plan(1024)
"""The strategies for a target without numbers, in the order in which they are tried."""
CONTROLLER_PLANS = Plan(8), Plan(64, number_registers=True, cells=True)


class NoLoop(Exception):
    """The calls have too many states, or else (`explored` has their coarse keys) none of them comes back."""

    def __init__(self, explored: set[int] | None = None) -> None:
        self.explored = explored
