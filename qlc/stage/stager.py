"""What all the regions of one program share: the machine, the limits on unrolling, and what is known about loops."""

from __future__ import annotations

import math

from qlc.stage.symbolic import SymbolicMachine
from qlc_runtime.base.errors import Span
from qlc_runtime.base.record import Record

MOST_ITERATIONS = 10_000
_LONG_RECURSION = 16
_THREADS_THAT_MAY_RUN_OUT = 3
"""Under `--unroll`, this many threads may run out of steps before that is an error."""


class Limits(Record):
    fuel: int
    """The steps to spend on unrolling a recursion beyond `_LONG_RECURSION` iterations, in case it ends."""
    unroll: int | None = None
    """The depth of `--unroll`. If it is set there are no loops, and shots that decide one `if` more often are lost."""
    may_loop: bool = True
    """False if a loop is an error."""
    most_bdd_work: float = math.inf


class Stager:
    def __init__(self, machine: SymbolicMachine, limits: Limits) -> None:
        self.machine, self.limits = machine, limits
        self.open_loops = 0
        """The number of loops whose bodies are being staged."""
        self.loop_keys: set[int] = set()
        """The keys of calls that have started a loop. To remember them saves a factor of two for each nested loop."""
        self._deadlines: dict[Span, int] = {}
        self._spare_budgets = 0 if limits.unroll is None else _THREADS_THAT_MAY_RUN_OUT

    def gives_up(self, site: Span, iterations: int) -> bool:
        """Whether to stop unrolling a thread that has decided this `if` so many times."""
        if self.limits.unroll is not None:
            return iterations > self.limits.unroll
        if iterations <= _LONG_RECURSION:
            self._deadlines[site] = self.machine.steps_left - self.limits.fuel
        return iterations > MOST_ITERATIONS or self.machine.steps_left < self._deadlines[site]

    def refunds(self, steps_left: int) -> bool:
        """Give back the steps of a thread that ran out, if allowed. Its shots are lost, and the others go on."""
        if not self._spare_budgets:
            return False
        self._spare_budgets -= 1
        self.machine.steps_left = steps_left
        return True
