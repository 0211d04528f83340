"""Chooses the qubits, the swaps and the order for a circuit.

It takes a fitted circuit, and gives one in the device's gates, on qubits and couplers that work. Unless its gates fit
the couplers as they are, it is routed in several regions. Each result then moves to the place on the device where its
shape loses least.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import lru_cache
from operator import attrgetter
from typing import Any, NamedTuple

from qiskit.transpiler import TranspilerError

from qlc.codegen.layout.embedding import Embedder
from qlc.codegen.layout.estimate import exposure, loss
from qlc.codegen.layout.ordering import shuffled, soonest_first
from qlc.codegen.layout.regions import Region, Regions
from qlc.codegen.layout.transpiler import Draft, Transpiler, exact_fit
from qlc_runtime.devices.calibration import Calibration, instruction
from qlc_runtime.devices.device import Device
from qlc_runtime.devices.refusals import DoesNotFit
from qlc_runtime.ir.circuit import Circuit, Gate, walk
from qlc_runtime.ir.rewriting import replace_gates, rewire
from qlc_runtime.ir.stats import CX_COSTS

_LOSS = attrgetter("loss")
_ROUTES_PER_FINALIST = 8
_FEW_QUBITS = 16
_DETOURS = 4.0, 16.0
_WORTH_TRYING = 0.99
"""Another order has to promise at most this share of the loss."""


class LaidOut(NamedTuple):
    circuit: Circuit
    loss: float


class _Route(NamedTuple):
    dag: Any
    draft: Draft
    region: Region


class Router:
    def __init__(self, calibration: Calibration, *, optimise: bool) -> None:
        self.calibration, self.optimise = calibration, optimise
        self.transpiler = Transpiler(calibration.target, optimise=optimise)
        self.embedder, self.regions = Embedder(calibration), Regions(calibration)

    def placed(self, circuit: Circuit, routes: int) -> LaidOut:
        """It tries that many `routes`, if it needs one."""
        if self.calibration.is_all_to_all:
            return self._scored(self._translated(circuit))
        found = (self._moved(each) for order in self._orders(circuit) for each in self._routings(order, routes))
        if best := min(found, key=_LOSS, default=None):
            return best
        message = f"the device's working couplers join at most {self.calibration.most_connected:,} of its qubits"
        raise DoesNotFit(f"{message}, and the circuit needs more", "try `-O2 --minimize qubits`, or another device")

    def _scored(self, circuit: Circuit) -> LaidOut:
        return LaidOut(circuit, loss(circuit.ops, self.calibration))

    def _orders(self, circuit: Circuit) -> Iterator[Circuit]:
        yield circuit
        if self.optimise:
            optimistic = self.calibration.optimistic
            sooner = soonest_first(circuit.ops, optimistic)
            if loss(sooner, optimistic) < _WORTH_TRYING * loss(circuit.ops, optimistic):
                yield circuit.replace(ops=sooner)

    def _routings(self, circuit: Circuit, routes: int) -> Iterator[Circuit]:
        fits_one_part = circuit.qubits <= self.calibration.most_connected
        is_crowded = circuit.qubits > _FEW_QUBITS
        if direct := self._embedded(circuit) or (is_crowded and self._fitted_exactly(circuit)):
            yield self._translated(direct)
        found = list(self._in_regions(circuit, routes)) if fits_one_part and not direct else []
        found += self._from_good_places(circuit) if is_crowded or not (fits_one_part or direct) else ()
        for dag, draft, region in _finalists(found, 1 + routes // _ROUTES_PER_FINALIST):
            yield self._on(region.qubits, draft.read_back(self.transpiler.translated(dag)))

    def _in_regions(self, circuit: Circuit, routes: int) -> Iterator[_Route]:
        draft = Draft(circuit)
        dag = self.transpiler.on_pairs(draft.dag)
        for seed in range(routes):
            region = self.regions.pick(circuit.qubits, seed)
            yield _Route(self.transpiler.routed(dag, region, seed), draft, region)
            if self.optimise and seed % 2 and (ops := shuffled(circuit.ops, seed)):
                other = Draft(circuit.replace(ops=ops))
                yield _Route(self.transpiler.routed(self.transpiler.on_pairs(other.dag), region, seed), other, region)

    def _from_good_places(self, circuit: Circuit) -> Iterator[_Route]:
        """The router's own search for a start loses its way among many qubits."""
        region, needs = self.regions.whole(), exposure(circuit.ops, self.calibration)
        for places in filter(None, (self.embedder.embedding(needs, detour) for detour in _DETOURS)):
            numbers = {wire: region.qubits.index(qubit) for wire, qubit in places.items()}
            draft = Draft(circuit.replace(ops=rewire(circuit.ops, numbers.__getitem__), qubits=len(region.qubits)))
            dag = self.transpiler.on_pairs(draft.dag)
            yield _Route(self.transpiler.routed_from_where_it_is(dag, region), draft, region)

    def _embedded(self, circuit: Circuit) -> Circuit | None:
        places = self.embedder.embedding(exposure(circuit.ops, self.calibration))
        return None if places is None else self._on(places, circuit)

    def _fitted_exactly(self, circuit: Circuit) -> Circuit | None:
        qubits = exact_fit(self.transpiler.on_pairs(Draft(circuit).dag), self.regions.whole(), self.calibration)
        return None if qubits is None else self._on(qubits, circuit)

    def _on(self, qubits: Sequence[int] | Mapping[int, int], circuit: Circuit) -> Circuit:
        return circuit.replace(ops=rewire(circuit.ops, qubits.__getitem__), qubits=self.calibration.size)

    def _translated(self, circuit: Circuit) -> Circuit:
        draft = Draft(circuit)
        return draft.read_back(self.transpiler.translated(draft.dag))

    def _moved(self, circuit: Circuit) -> LaidOut:
        """Only once it has the device's gates is it known how long each wire waits."""
        calibration = self.calibration
        needs = exposure(circuit.ops, calibration)
        best = LaidOut(circuit, needs.loss(calibration))
        if places := self.embedder.embedding(needs):
            best = min(best, self._scored(self._on(places, circuit)), key=_LOSS)
        if all(calibration.offers(instruction(op), op.wires) for op in walk(best.circuit.ops) if type(op) is Gate):
            return best
        draft = Draft(self._along_couplers(best.circuit))
        return self._scored(draft.read_back(self.transpiler.directed(draft.dag)))

    def _along_couplers(self, circuit: Circuit) -> Circuit:
        """Where couplers differ in their gates, Qiskit cannot turn a gate round. So it gets `cz` the right way."""
        directions = self.calibration.directions
        if not self.calibration.has_mixed_couplers:
            return circuit
        draft = Draft(circuit)
        circuit = draft.read_back(self.transpiler.with_only_cz(draft.dag))

        def turned(gate: Gate) -> list[Gate]:
            return [gate if gate.wires in directions else gate.replace(wires=gate.wires[::-1])]

        return circuit.replace(ops=replace_gates(circuit.ops, turned))


def lay_out(circuit: Circuit, device: Device, *, optimise: bool, routes: int) -> LaidOut:
    """The circuit on the device's own qubits and in its own gates. If it needs swaps, that many `routes` are tried."""
    size, working = device.calibration.size, len(device.calibration.qubits)
    if device.has_fixed_width and size and circuit.qubits > working:
        has = f"{size:,}, of which {working:,} work" if working < size else f"{size:,}"
        message = f"the circuit needs {circuit.qubits:,} qubits, and {device.name} has {has}"
        raise DoesNotFit(message, "try `-O2 --minimize qubits`, or a larger device")
    if not circuit.qubits or device.takes_as_it_is(circuit):
        return LaidOut(circuit, 0.0)
    try:
        return _router(device.calibration, optimise).placed(circuit, routes)
    except TranspilerError as error:
        raise DoesNotFit(f"Qiskit cannot fit the circuit to {device.name}: {error}", "try another device") from None


@lru_cache(maxsize=2)
def _router(calibration: Calibration, optimise: bool) -> Router:
    return Router(calibration, optimise=optimise)


def _finalists(routes: Iterable[_Route], count: int) -> list[_Route]:
    """The smallest. Two of the same size on couplers of the same shape are probably the same."""
    distinct = {(_size(route), _shape(route.region)): route for route in routes}
    return [distinct[key] for key in sorted(distinct)[:count]]


def _shape(region: Region) -> tuple[int, ...]:
    return tuple(sorted(Counter(qubit for qubit, _ in region.couplers).values()))


def _size(route: _Route) -> tuple[int, int]:
    gates = sum(CX_COSTS.get(name.upper(), 0) * count for name, count in route.dag.count_ops().items())
    return gates, route.dag.depth(recurse=True)
