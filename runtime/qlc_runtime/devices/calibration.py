"""What a Qiskit `Target` says about a device's errors and times."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any, NamedTuple, Protocol

import rustworkx

from qlc_runtime.ir.circuit import Gate, Measure, Op, Reset
from qlc_runtime.ir.gates import PHASES
from qlc_runtime.ir.stats import CX_COSTS

FEED_FORWARD = 600e-9
"""Seconds from the end of a measurement to a branch on its bit. IBM gives this figure, and no calibration has one."""


class Figures(NamedTuple):
    error: float = 0.0
    seconds: float = 0.0

    @property
    def loss(self) -> float:
        """The negative log of the probability of success, so that the losses of operations add up."""
        return -math.log1p(-self.error) if self.error < 1 else math.inf


class Rates(NamedTuple):
    """1 / T1 and 1 / T2."""

    relaxation: float = 0.0
    decoherence: float = 0.0


class Costs(Protocol):
    def of(self, instruction: str, wires: tuple[int, ...]) -> Figures: ...

    def rates(self, qubit: int) -> Rates: ...


class Calibration:
    def __init__(self, target: Any, chosen: Sequence[int] | None = None) -> None:
        self.target, self.chosen = target, chosen
        """If the user has chosen some qubits, no others are used."""
        self.size: int = target.num_qubits or 0
        self._figures = _figures_of(target)
        dead = {frozenset(wires) for (_, wires), figures in self._figures.items() if figures.error >= 1}
        allowed = [qubit for qubit in chosen or range(self.size) if qubit < self.size]
        measured = (qubit for qubit in allowed if target.instruction_supported("measure", (qubit,)))
        self.qubits = [qubit for qubit in measured if frozenset([qubit]) not in dead]
        """The qubits that work."""
        self.couplers: dict[tuple[int, ...], Figures] = {}
        """The best gate on each pair that works, both ways round."""
        working = set(self.qubits)
        for (_, wires), figures in self._figures.items():
            if len(wires) == 2 and frozenset(wires) not in dead and working.issuperset(wires):
                self.couplers[wires] = self.couplers[wires[::-1]] = min(figures, self.couplers.get(wires, figures))
        self.directions = {wires for _, wires in self._figures if len(wires) == 2}
        """The pairs of qubits that have some gate, in the order in which it takes them."""
        gates = defaultdict[frozenset[int], frozenset[str]](frozenset)
        for name, wires in self._figures:
            gates[frozenset(wires)] |= {name}
        self.has_mixed_couplers = len({gates[frozenset(wires)] for wires in self.directions}) > 1
        self.is_all_to_all = target.build_coupling_map() is None
        self.has_errors = any(figures.error for figures in self._figures.values())
        rates = zip(self._per_second("t1"), self._per_second("t2"), strict=True)
        self._rates = {qubit: Rates(first, max(second, first / 2)) for qubit, (first, second) in enumerate(rates)}

    def _per_second(self, name: str) -> list[float]:
        """Return 1 / T1 or 1 / T2 for each qubit. One that lacks the figure counts as the worst that has it."""
        times = [_stated(qubit, name) for qubit in self.target.qubit_properties or ()]
        worst = min(filter(None, times), default=math.inf)
        return [1 / (time or worst) for time in times]

    def offers(self, instruction: str, wires: tuple[int, ...]) -> bool:
        return (instruction, wires) in self._figures

    def of(self, instruction: str, wires: tuple[int, ...]) -> Figures:
        """Return error and duration. A pair's missing gate counts as its best, an errorless reset as a measurement."""
        figures = self._figures.get((instruction, wires)) or self.couplers.get(wires) or Figures()
        if instruction.startswith("reset") and not figures.error:
            measurement = instruction.replace("reset", "measure")
            offered = measurement if self.offers(measurement, wires) else "measure"
            return figures._replace(error=self.of(offered, wires).error)
        return figures

    def on_the_grid(self, seconds: float, slack: float = 1e-6) -> float:
        """Round a duration down to the device's timing grid, after adding `slack` of one grid step."""
        step: float = self.target.dt * math.lcm(self.target.pulse_alignment, self.target.acquire_alignment)
        return math.floor(seconds / step + slack) * step

    def rates(self, qubit: int) -> Rates:
        return self._rates.get(qubit) or Rates()

    @cached_property
    def graph(self) -> rustworkx.PyGraph[None, None]:
        """The coupling graph, with only the couplers that work."""
        graph = rustworkx.PyGraph[None, None](multigraph=False)
        graph.extend_from_edge_list([(a, b) for a, b in self.couplers])
        return graph

    @property
    def is_sparse(self) -> bool:
        """Whether most pairs of qubits have no coupler."""
        return not self.is_all_to_all and 2 * len(self.couplers) < len(self.qubits) ** 2

    @cached_property
    def most_connected(self) -> int:
        """The number of qubits in the largest connected component of the coupling graph."""
        return max(map(len, rustworkx.connected_components(self.graph)), default=min(1, len(self.qubits)))

    @cached_property
    def optimistic(self) -> Costs:
        return _Optimistic(self)


def _figures_of(target: Any) -> dict[tuple[str, tuple[int, ...]], Figures]:
    """Read each instruction's error and duration. A missing one counts as the worst working one of its kind."""
    given = {
        (name, wires): (_stated(found, "error"), _stated(found, "duration"))
        for name in sorted(target.operation_names)
        for wires, found in target[name].items()
        if wires
    }
    worst: dict[str, Figures] = defaultdict(Figures)
    for (name, wires), (error, seconds) in given.items():
        kind = _kind(name, wires)
        if error is None or error < 1:
            worst[kind] = Figures(max(worst[kind].error, error or 0.0), max(worst[kind].seconds, seconds or 0.0))
    figures = {}
    for key, (error, seconds) in given.items():
        like = worst[_kind(*key)]
        figures[key] = Figures(like.error if error is None else error, like.seconds if seconds is None else seconds)
    return figures


def _stated(properties: Any, name: str) -> float | None:
    figure = getattr(properties, name, None)
    return None if figure is None or math.isnan(figure) else float(figure)


def _kind(name: str, wires: tuple[int, ...]) -> str:
    """Group instructions whose figures are alike in size: all couplers, all measurements, and the rest by name."""
    return "coupler" if len(wires) == 2 else "measure" if name.startswith("measure") else name


class _Optimistic:
    """The costs of a circuit before layout: all qubits are coupled, and each figure is the device's 10th percentile."""

    def __init__(self, real: Calibration) -> None:
        self._on_one = {
            name: Figures(*_good(real.of(name, (qubit,)) for qubit in real.qubits))
            for name in ("measure", "reset", "sx")
        }
        self._on_two = Figures(*_good(real.couplers.values()))
        self._rates = Rates(*_good(map(real.rates, real.qubits)))

    def of(self, instruction: str, wires: tuple[int, ...]) -> Figures:
        if len(wires) > 1:
            return Figures(*(CX_COSTS.get(instruction.upper(), 1) * figure for figure in self._on_two))
        return Figures() if instruction in _VIRTUAL else self._on_one.get(instruction, self._on_one["sx"])

    def rates(self, qubit: int) -> Rates:
        return self._rates


_VIRTUAL = {"", "rz", "p", *map(str.lower, PHASES)}


def _good(rows: Iterable[tuple[float, ...]]) -> list[float]:
    return [sorted(column)[len(column) // 10] for column in zip(*rows, strict=True)]


def instruction(op: Op) -> str:
    """Return the name that a calibration has for an operation, or ""."""
    if type(op) is Gate:
        return op.kind.qasm.lower()
    return op.instruction if type(op) is Measure or type(op) is Reset else ""
