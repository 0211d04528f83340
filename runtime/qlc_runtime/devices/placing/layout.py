"""Chooses the qubits, the swaps and the order for a circuit.

It takes a fitted circuit, and gives one in the device's gates, on qubits and couplers that work. A circuit whose gates
fit the couplers as they are gets no swap. Any other is routed in several regions. Each result then moves to the place
on the device where its shape loses least.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from qlc_runtime.devices.cost.calibration import Calibration, instruction
from qlc_runtime.devices.cost.estimate import exposure, loss
from qlc_runtime.devices.placing.embedding import Embedder
from qlc_runtime.devices.placing.ordering import soonest_first
from qlc_runtime.devices.placing.regions import Regions
from qlc_runtime.devices.placing.transpiler import Draft, Transpiler
from qlc_runtime.ir.circuit import Circuit, Gate, rewire, walk
from qlc_runtime.ir.stats import CX_COSTS

_ROUTES_PER_FINALIST = 8
_BREADTH = 1000
_WORTH_TRYING = 0.99


class Placer:
    def __init__(self, calibration: Calibration, *, optimise: bool) -> None:
        self.calibration, self.optimise = calibration, optimise
        self.transpiler = Transpiler(calibration.target, optimise=optimise)
        self.embedder, self.regions = Embedder(calibration), Regions(calibration)
        self.is_all_to_all = calibration.target.build_coupling_map() is None

    def placed(self, circuit: Circuit, routes: int) -> Circuit:
        """It tries that many `routes`, if it needs one."""
        if self.is_all_to_all:
            return self._translated(circuit)
        return self._best(
            self._moved(each) for order in self._orders(circuit) for each in self._routings(order, routes)
        )

    def _best(self, circuits: Iterable[Circuit]) -> Circuit:
        return min(circuits, key=lambda each: loss(each.ops, self.calibration))

    def _orders(self, circuit: Circuit) -> Iterator[Circuit]:
        yield circuit
        if self.optimise:
            hoped = self.calibration.hoped
            sooner = soonest_first(circuit.ops, hoped)
            if loss(sooner, hoped) < _WORTH_TRYING * loss(circuit.ops, hoped):
                yield circuit.but(ops=sooner)

    def _routings(self, circuit: Circuit, routes: int) -> Iterator[Circuit]:
        if direct := self._embedded(circuit):
            yield self._translated(direct)
            return
        draft, transpiler = Draft(circuit), self.transpiler
        dag = transpiler.on_pairs(draft.dag)
        regions = [self.regions.pick(circuit.qubits, seed) for seed in range(routes)]
        found = [(transpiler.routed(dag, region, seed), region) for seed, region in enumerate(regions)]
        for route, region in sorted(found, key=lambda each: _size(each[0]))[: 1 + routes // _ROUTES_PER_FINALIST]:
            yield self._on(region.qubits, draft.read_back(transpiler.translated(route)))

    def _embedded(self, circuit: Circuit) -> Circuit | None:
        places = self.embedder.embedding(exposure(circuit.ops, self.calibration), _BREADTH)
        return None if places is None else self._on(places, circuit)

    def _on(self, qubits: Sequence[int] | Mapping[int, int], circuit: Circuit) -> Circuit:
        return circuit.but(ops=rewire(circuit.ops, qubits.__getitem__), qubits=self.calibration.size)

    def _translated(self, circuit: Circuit) -> Circuit:
        draft = Draft(circuit)
        return draft.read_back(self.transpiler.translated(draft.dag))

    def _moved(self, circuit: Circuit) -> Circuit:
        """Only once it has the device's gates is it known how long each wire waits."""
        best = self._best(filter(None, (circuit, self._embedded(circuit))))
        if all(self.calibration.offers(instruction(op), op.wires) for op in walk(best.ops) if type(op) is Gate):
            return best
        draft = Draft(best)
        return draft.read_back(self.transpiler.directed(draft.dag))


def _size(dag: Any) -> tuple[int, int]:
    return sum(CX_COSTS.get(name.upper(), 0) * count for name, count in dag.count_ops().items()), dag.depth(
        recurse=True
    )
