"""The ways to try to make a loop finite, and how they fail."""

from __future__ import annotations

from qlc.stage.unknown.numbers import Unknown, bounds, is_parametric
from qlc_runtime.base.record import Record
from qlc_runtime.ir.data import Value


class Plan(Record):
    most_states: int
    number_registers: bool = False
    """Whether whole numbers that change go in registers. Otherwise each value of one is a state."""
    cells: bool = False
    """Those registers are a controller's variables, and reals get them too."""

    def has_register_for(self, value: Value) -> bool:
        if not self.number_registers or type(value) not in (int, float, Unknown):
            return False
        return not is_parametric(value) if self.cells else type(bounds(value)[0]) is int


PLANS = Plan(16), Plan(16, number_registers=True), Plan(1024)
"""In the order in which they are tried."""
CONTROLLER_PLANS = Plan(8), Plan(64, number_registers=True, cells=True)


class NoLoop(Exception):
    """The calls have too many states, or else (`explored` has their coarse keys) none of them comes back."""

    def __init__(self, explored: set[int] | None = None) -> None:
        self.explored = explored
