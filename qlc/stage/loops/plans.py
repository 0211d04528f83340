"""The ways to try to make a loop finite, and how they fail."""

from __future__ import annotations

from qlc_runtime.base.record import Record


class Plan(Record):
    most_states: int
    number_registers: bool = False
    """Whether whole numbers that change go in registers. Otherwise each value of one is a state."""


PLANS = Plan(16), Plan(16, number_registers=True), Plan(1024)
"""In the order in which they are tried."""


class NoLoop(Exception):
    """The calls have too many states, or else (`explored` has their coarse keys) none of them comes back."""

    def __init__(self, explored: set[int] | None = None) -> None:
        self.explored = explored
