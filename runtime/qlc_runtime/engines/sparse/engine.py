"""Runs a program on sparse states, if need be as a *trial*: one that gives up once a rival would be cheaper.

A trial has a credit of estimated seconds. Each gate adds what it would cost the rival, and work takes from it. An exact
run may give up anywhere. A sampled one follows its opening, in which nothing is random, and then a pilot.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from qlc_runtime.base.errors import Error
from qlc_runtime.base.listener import Listener
from qlc_runtime.base.memory import TooLarge, most_amplitudes
from qlc_runtime.base.record import Record
from qlc_runtime.base.seeds import Seeds
from qlc_runtime.engines.host.driver import Host, Path, Step
from qlc_runtime.engines.host.machine import HostMachine
from qlc_runtime.engines.host.simulation import BrokenPromise
from qlc_runtime.engines.host.states import Normal
from qlc_runtime.engines.host.weighing import Probabilities, Share, Shots, Weighing
from qlc_runtime.engines.paulis import PauliStrings
from qlc_runtime.engines.protocol import UNLIMITED, Batches, Budget, GaveUp, Sampler
from qlc_runtime.engines.sparse.simulator import SparseSimulator
from qlc_runtime.ir.value_types import ValueType
from qlc_runtime.machine.services import OutOfSteps
from qlc_runtime.results.samples import Samples

_PILOT = 8
_FIRST_CREDIT = 0.05
_COMPILING, _DENSE = 20e-6, 4e-9
"""Estimates, in seconds, for a rival: of compiling a gate, and of applying it to each amplitude of a dense state."""
_OUTCOME, _PART, _GATE, _STEP = 60e-6, 2e-6, 0.3e-6, 0.2e-6
"""And for this engine: of an outcome, of each part of its state, of a gate that permutes, and of a machine's step."""
_EASY_WIDTH = 20
"""The widest state on which other engines are sure to be quick."""


class Trial(Record):
    """The terms on which the engine runs in place of another."""

    seconds: float = _FIRST_CREDIT
    against_dense: bool = False
    """Whether the rival is the host's dense state. Otherwise it compiles a circuit."""
    is_last: bool = False
    """Whether there is no other rival, for a state that is too wide to be dense."""
    takes_narrow: bool = False
    """Whether it is to give an answer even if the state is never wide."""


class _Account:
    def __init__(self, trial: Trial) -> None:
        self.trial, self.credit, self.spent, self.widest = trial, trial.seconds, 0.0, 0

    def spend(self, seconds: float) -> None:
        self.spent += seconds
        if self.spent > self.credit:
            raise GaveUp

    def earn(self, gates: int, width: int) -> None:
        self.widest = max(self.widest, width)
        if not self.trial.against_dense:
            self.credit += gates * _COMPILING
        elif 1 << width <= most_amplitudes():
            self.credit += gates * (_COMPILING + _DENSE * 2**width)
        else:
            self.credit += math.inf if self.trial.is_last else gates * _DENSE * 2**_EASY_WIDTH


class _Metered(Host):
    """A host that keeps an account. A rival that has a circuit compiles each gate once, however many paths take it."""

    account: _Account
    earned_at = -1

    def next_step(self, path: Path) -> Step:
        step, width = super().next_step(path), len(path.shares[0].qubits.wires)
        earns = self.account.trial.against_dense or path.decisions > self.earned_at
        for segment in step.segments:
            self.account.earn(len(segment.gates) * earns, width + len(segment.fresh))
            self.account.spend(len(segment.gates) * len(path.shares) * _GATE)
            width = len(segment.kept)
        self.earned_at = path.decisions
        self.account.spend(0 if earns else _STEP * (path.steps_left - step.steps_left))
        return step

    def advance(self, path: Path) -> Iterator[tuple[Step, Normal, Share]]:
        for step, normal, share in super().advance(path):
            if not (self.account.trial.against_dense and self.account.widest > _EASY_WIDTH):
                self.account.spend(_OUTCOME + _PART * len(step.outline.compounds))
            yield step, normal, share


class _Pilot(_Metered):
    def fail(self, path: Path, error: Error, weight: float) -> None:
        """A program may `fail` in some shots, and a pilot's do not count. A broken promise makes any circuit wrong."""
        if isinstance(error, BrokenPromise):
            raise error


class SparseEngine(Sampler):
    def __init__(
        self, machine: HostMachine, inputs: Sequence[ValueType], output: ValueType, trial: Trial | None = None
    ) -> None:
        """Without a `trial` it runs to the end, or to the bound on memory."""
        self._machine, self._inputs, self._output, self._trial = machine, inputs, output, trial
        self._opening: Path | None = None

    def estimate(self, shots: int) -> float:
        return _FIRST_CREDIT

    def probabilities(
        self, listener: Listener, *, density: bool = False, strings: PauliStrings | None = None
    ) -> Samples:
        if not self._trial:
            host = Host(
                self._machine, self._output, Probabilities(), SparseSimulator(), density=density, strings=strings
            )
            return host.run(self._inputs, listener)
        with _giving_up():
            host = self._metered(Probabilities(), account := _Account(self._trial))
            host.density, host.strings = density, strings
            found = host.run(self._inputs, listener)
        _require_width(account)
        return found

    def batches(self, shots: int, seeds: Seeds, listener: Listener, budget: Budget = UNLIMITED) -> Batches:
        if budget is not UNLIMITED:
            self._trial = Trial(budget.seconds, takes_narrow=True)
        self.require_success(shots)
        host = Host(self._machine, self._output, Shots(shots, seeds.next()), SparseSimulator())
        return Batches(host.resume(self._opening, listener) if self._opening else host.run(self._inputs, listener))

    def require_success(self, shots: int) -> None:
        """Give up, unless the trial succeeds. Its pilot has a fixed seed, and so leaves other engines their own."""
        if self._opening or not (trial := self._trial):
            return
        account, pilot = _Account(trial), Shots(min(shots, _PILOT), 0)
        with _giving_up():
            opening, before = self._metered(Shots(1, 0), account).opening(self._inputs), account.spent
            if self._metered(pilot, account, _Pilot).resume(opening, Listener()).unfinished and not trial.is_last:
                raise GaveUp
        _require_width(account)
        if not trial.against_dense:
            account.spend((account.spent - before) * min(shots, pilot.ways) / pilot.total)
        self._opening = opening

    def _metered(self, weighing: Weighing, account: _Account, kind: type[_Metered] = _Metered) -> Host:
        simulator = SparseSimulator()
        host = kind(self._machine, self._output, weighing, simulator)
        host.account, simulator.spend = account, account.spend
        return host


def _require_width(account: _Account) -> None:
    if account.widest <= _EASY_WIDTH and not account.trial.takes_narrow:
        raise GaveUp


@contextmanager
def _giving_up() -> Iterator[None]:
    try:
        yield
    except (TooLarge, OutOfSteps):
        raise GaveUp from None
