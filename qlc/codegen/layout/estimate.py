"""The cost model of layout: a circuit's duration on a device, and its estimated success probability.

Both come from the calibration. Errors come from instructions, and from idle time in which a qubit has a state to lose.
The *loss* is the negative logarithm of the success probability, so losses add up.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import chain, permutations

from qlc_runtime.devices.calibration import Calibration, Costs, Rates, instruction
from qlc_runtime.devices.timeline import Stake, duration, schedule, stakes, with_waits
from qlc_runtime.ir.circuit import Delay, If, Op, While
from qlc_runtime.ir.effects import effects, wires_of

LEFT_OUT = "crosstalk, leakage, drift since the calibration, and errors that the program corrects"


class Exposure:
    """The instructions and idle time on each wire of a circuit with explicit delays. An arm of a branch counts half."""

    def __init__(self, ops: Sequence[Op]) -> None:
        self.uses: dict[tuple[int, ...], dict[str, float]] = defaultdict(lambda: defaultdict(float))
        """For each tuple of wires, how often each instruction is applied to it."""
        self.waits: dict[int, dict[Stake, float]] = defaultdict(lambda: defaultdict(float))
        """The idle seconds of each wire, by what the qubit has to lose meanwhile."""
        self.idle: set[int] = set()
        """The wires under a delay or a barrier. They need a device qubit even if they do nothing else."""
        at_stake = stakes(ops)
        for op, weight in _weighted(ops, 1.0):
            if effects(op).is_fence:
                self.idle.update(wires_of(op))
            if type(op) is Delay:
                self.waits[op.wire][at_stake[op]] += weight * op.seconds
            elif name := instruction(op):
                self.uses[wires_of(op)][name] += weight

    def partners(self) -> dict[int, dict[int, float]]:
        """Return the interaction graph: for each wire, how many gates it shares with each other wire."""
        found = {wire: defaultdict[int, float](float) for wire in chain(*sorted(self.uses), sorted(self.idle))}
        for wires, counts in self.uses.items():
            for a, b in permutations(wires, 2):
                found[a][b] += sum(counts.values())
        return dict(found)

    def moved(self, places: Mapping[int, int]) -> Exposure:
        """Return the same exposure on other wires."""
        other = Exposure([])
        other.uses = {tuple(map(places.__getitem__, wires)): counts for wires, counts in self.uses.items()}
        other.waits = {places[wire]: times for wire, times in self.waits.items()}
        return other

    def loss(self, costs: Costs) -> float:
        uses = ((wires, *use) for wires, counts in self.uses.items() for use in counts.items())
        return self.loss_by_waiting(costs) + sum(count * costs.of(name, wires).loss for wires, name, count in uses)

    def loss_by_waiting(self, costs: Costs) -> float:
        waits = ((wire, *wait) for wire, times in self.waits.items() for wait in times.items())
        return sum(seconds * decay(stake, costs.rates(wire)) for wire, stake, seconds in waits)


def decay(stake: Stake, rates: Rates) -> float:
    """The rate per second of the Pauli errors that would harm an idle qubit."""
    flips = rates.relaxation / 2
    return (0.0, flips, (flips + rates.decoherence) / 2)[stake]


def _weighted(ops: Sequence[Op], weight: float) -> Iterator[tuple[Op, float]]:
    for op in ops:
        if type(op) is If:
            yield from _weighted(op.then + op.otherwise, weight / 2)
        elif type(op) is While:
            yield from _weighted(op.body, weight)
        else:
            yield op, weight


def exposure(ops: Sequence[Op], costs: Costs) -> Exposure:
    return Exposure(with_waits(schedule(ops, costs), costs))


def loss(ops: Sequence[Op], costs: Costs) -> float:
    """Return -log of the success probability, which tells circuits apart even where that is nearly 0."""
    return exposure(ops, costs).loss(costs)


def least_loss(ops: Sequence[Op], calibration: Calibration) -> float:
    """Roughly bound the loss of any layout from below. Each swap gives a qubit two partners beyond its couplers."""
    needs, graph = exposure(ops, calibration.optimistic), calibration.graph
    couplers = max(map(graph.degree, graph.node_indices()), default=math.inf)
    swaps = sum(max(0, len(partners) - couplers) for partners in needs.partners().values()) / 2
    return needs.loss(calibration.optimistic) + swaps * calibration.optimistic.of("swap", (0, 1)).loss


def estimate(ops: Sequence[Op], costs: Costs) -> dict[str, float]:
    return {"duration": duration(schedule(ops, costs)), "success": math.exp(-loss(ops, costs))}
