"""Layout and routing: takes a target circuit to one in the device's native gates, on qubits and couplers that work.

A beam search looks for a layout that needs no swaps, and for a wide circuit so does VF2. Failing that, SABRE routes a
narrow circuit in many regions, and `search` routes a large one. Each result then moves to the place on the device where
its estimated loss is least.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import lru_cache, partial
from itertools import pairwise, starmap
from operator import attrgetter
from typing import NamedTuple

from qiskit.dagcircuit import DAGCircuit
from qiskit.transpiler import TranspilerError

from qlc.codegen.layout.embedding import Embedder
from qlc.codegen.layout.estimate import Exposure, exposure, loss
from qlc.codegen.layout.fit import check_room, interaction_graph, may_fit, not_connected
from qlc.codegen.layout.ordering import earliest_start_first, shuffled, with_shared_branches
from qlc.codegen.layout.regions import Region, Regions
from qlc.codegen.layout.search import Search, operations
from qlc.codegen.layout.skeleton import SWAP_GATES, Skeleton
from qlc.codegen.layout.terrain import Terrain
from qlc.codegen.layout.transpiler import QiskitCircuit, Transpiler, vf2_layout
from qlc_runtime.base.listener import Listener
from qlc_runtime.devices.calibration import Calibration, instruction
from qlc_runtime.devices.device import Device
from qlc_runtime.devices.refusals import DoesNotFit
from qlc_runtime.devices.timeline import Stake
from qlc_runtime.ir.circuit import Circuit, Gate, walk
from qlc_runtime.ir.gates import tableau_of
from qlc_runtime.ir.rewriting import replace_gates, rewire
from qlc_runtime.ir.stats import CX_COSTS

_LOSS = attrgetter("loss")
_TRIALS_PER_FINALIST = 8
FEW_QUBITS = 16
"""A circuit on more qubits is *wide*."""
_LONG = 2000
"""A narrow circuit with more operations gets few trials of SABRE, and so is also searched as a wide one is."""
_SPARSE, _DENSE = 1.25, 2.5
"""The pairs of partners for each wire up to which a graph is like a device's, and from which a line may suit it."""
_DETOURS = 4.0, 16.0
"""The costs, in gates for each coupler, that the beam search tries for a pair of qubits that are not adjacent."""
_SYMMETRIC = {"cz", "iswap"}
_WORTH_TRYING = 0.99
"""Another order of the operations is tried only if its estimated loss is below this share of the original."""


class LaidOut(NamedTuple):
    circuit: Circuit
    loss: float
    has_swaps: bool = False


class _Route(NamedTuple):
    dag: DAGCircuit
    converted: QiskitCircuit
    region: Region


class Effort(NamedTuple):
    trials: int
    """The routings of a narrow circuit."""
    steps: int
    """The work of the search for a large one."""
    listener: Listener = Listener()


class Mapper:
    def __init__(self, calibration: Calibration, *, optimise: bool, keeps_cliffords: bool) -> None:
        self.calibration, self.optimise = calibration, optimise
        self.transpiler = Transpiler(calibration.target, optimise=optimise, keeps_cliffords=keeps_cliffords)
        self.terrain, self.regions = Terrain(calibration), Regions(calibration)
        self.embedder = Embedder(self.terrain)
        self.by_vf2 = lru_cache(maxsize=8)(partial(vf2_layout, region=self.regions.whole(), calibration=calibration))
        """VF2 takes seconds to fail, and the candidates of one program often have the same graph."""

    def lay_out(self, circuit: Circuit, effort: Effort) -> LaidOut:
        if self.calibration.is_all_to_all:
            if self.calibration.chosen:
                circuit = self._mapped(self.calibration.qubits, circuit)
            return self._native(self._scored(self.transpiler.run(self.transpiler.translated, circuit)))
        if any(type(op) is Gate and len(op.wires) > 2 for op in walk(circuit.ops)):
            circuit = self.transpiler.run(self.transpiler.on_pairs, circuit)
        if direct := self._embedded(circuit):
            found = [
                self._relocated(self.transpiler.run(self.transpiler.translated, each)) for each in self._orders(direct)
            ]
            return min(found, key=_LOSS)
        if not (found := list(map(self._relocated, self._routings(circuit, effort)))):
            raise not_connected(self.calibration)
        return min(found, key=_LOSS)._replace(has_swaps=True)

    def _scored(self, circuit: Circuit) -> LaidOut:
        return LaidOut(circuit, loss(circuit.ops, self.calibration))

    def _orders(self, circuit: Circuit) -> Iterator[Circuit]:
        """Yield the circuit as it is written, and if that may be better, with its commuting operations sooner."""
        yield circuit
        if self.optimise:
            optimistic = self.calibration.optimistic
            sooner = earliest_start_first(circuit.ops, optimistic)
            if loss(sooner, optimistic) < _WORTH_TRYING * loss(circuit.ops, optimistic):
                yield circuit.replace(ops=sooner)

    def _embedded(self, circuit: Circuit) -> Circuit | None:
        """Return the circuit on qubits where it needs no swap, if any are found."""
        graph = interaction_graph(circuit.ops)
        if not may_fit(graph, self.calibration.graph):
            return None
        needs = exposure(circuit.ops, self.calibration.optimistic)
        if layout := self.embedder.embedding(needs):
            return self._mapped(layout, circuit)
        qubits = self.by_vf2(tuple(graph.edge_list()), circuit.qubits)
        return self._mapped(qubits, circuit) if qubits else None

    def _routings(self, circuit: Circuit, effort: Effort) -> Iterator[Circuit]:
        """Yield circuits with swaps, in the device's gates."""
        is_narrow = circuit.qubits <= min(FEW_QUBITS, self.calibration.most_connected)
        for order in self._orders(circuit) if is_narrow else ():
            routes = self._in_regions(order, effort.trials)
            for dag, converted, region in _finalists(routes, 1 + effort.trials // _TRIALS_PER_FINALIST):
                yield self._mapped(
                    region.qubits, converted.read_back(self.transpiler.translated(dag), self.transpiler.kinds)
                )
        is_long = len(circuit.ops) > _LONG
        if (is_long or not is_narrow) and (found := self._searched(circuit, effort)):
            yield self.transpiler.run(self.transpiler.translated_with_swaps, found)

    def _in_regions(self, circuit: Circuit, trials: int) -> Iterator[_Route]:
        converted = QiskitCircuit(circuit)
        dag = self.transpiler.prepared(converted.dag)
        for seed in range(trials):
            region = self.regions.pick(circuit.qubits, seed)
            yield _Route(self.transpiler.routed(dag, region, seed), converted, region)
            if self.optimise and seed % 2 and (ops := shuffled(circuit.ops, seed)):
                other = QiskitCircuit(circuit.replace(ops=ops))
                reordered = self.transpiler.prepared(other.dag)
                yield _Route(self.transpiler.routed(reordered, region, seed), other, region)

    def _searched(self, circuit: Circuit, effort: Effort) -> Circuit | None:
        if not self.calibration.couplers:
            return None
        skeleton = Skeleton(circuit.ops, circuit.qubits, self.calibration.optimistic, optimise=self.optimise)
        search = Search(skeleton, self.terrain, effort.steps, effort.listener)
        density = len(set(map(frozenset, skeleton.pairs))) / circuit.qubits
        starts = (
            self._beam_starts(circuit) if density <= _SPARSE or circuit.qubits > self.calibration.most_connected else ()
        )
        line = self._line(skeleton, search.seconds) if density >= _DENSE else None
        if not (route := search.run(starts, line)):
            return None
        ops = operations(skeleton, route, self.terrain.qubits)
        return circuit.replace(ops=with_shared_branches(ops), qubits=self.calibration.size)

    def _beam_starts(self, circuit: Circuit) -> Iterator[list[int]]:
        """Yield placements by the beam search, which suits sparse graphs, and those that span several components."""
        needs, qubits = exposure(circuit.ops, self.calibration.optimistic), self.terrain.qubits
        for layout in filter(None, (self.embedder.embedding(needs, detour) for detour in _DETOURS)):
            spare = iter(sorted(set(qubits) - set(layout.values())))
            yield [qubits.index(layout[wire] if wire in layout else next(spare)) for wire in range(circuit.qubits)]

    def _line(self, skeleton: Skeleton, seconds: float) -> list[int] | None:
        """Return the best path with a site for each wire, if there is one."""
        needs, wires = Exposure([]), range(skeleton.width)
        for wire in wires:
            needs.uses[wire,]["measure"], needs.waits[wire][Stake.STATE] = 1, seconds / 2
        for pair in pairwise(wires):
            needs.uses[pair]["cz"] = 2 * SWAP_GATES * len(skeleton.pairs) / skeleton.width
        layout = self.embedder.embedding(needs)
        return [self.terrain.qubits.index(layout[wire]) for wire in wires] if layout else None

    def _mapped(self, qubits: Sequence[int] | Mapping[int, int], circuit: Circuit) -> Circuit:
        return circuit.replace(ops=rewire(circuit.ops, qubits.__getitem__), qubits=self.calibration.size)

    def _relocated(self, circuit: Circuit) -> LaidOut:
        """Search again for the best qubits, since idle times are known only once the circuit has native gates."""
        calibration = self.calibration
        needs = exposure(circuit.ops, calibration)
        best = LaidOut(circuit, needs.loss(calibration))
        orders = (False, True) if len(needs.partners()) > FEW_QUBITS else (False,)
        layouts = filter(None, (self.embedder.embedding(needs, by_need=each) for each in orders))
        layout = min(layouts, key=lambda each: needs.moved(each).loss(calibration), default=None)
        if layout and needs.moved(layout).loss(calibration) < best.loss:
            best = min(best, self._scored(self._mapped(layout, circuit)), key=_LOSS)
        return self._native(best)

    def _native(self, best: LaidOut) -> LaidOut:
        """Translate again if some qubit or coupler lacks a gate, or has it only the other way round."""
        used = {(instruction(op), op.wires) for op in walk(best.circuit.ops) if type(op) is Gate}
        if all(starmap(self.calibration.target.instruction_supported, used)):
            return best
        return self._scored(self.transpiler.run(self.transpiler.directed, self._along_couplers(best.circuit)))

    def _along_couplers(self, circuit: Circuit) -> Circuit:
        """Turn symmetric gates the way of their couplers, which Qiskit may fail to. Mixed ones first get `cz`."""
        if self.calibration.has_mixed_couplers:
            circuit = self.transpiler.run(self.transpiler.with_only_cz, circuit)

        def oriented(gate: Gate) -> list[Gate]:
            is_turned = gate.wires not in self.calibration.directions and gate.kind.qasm in _SYMMETRIC
            return [gate.replace(wires=gate.wires[::-1]) if is_turned else gate]

        return circuit.replace(ops=replace_gates(circuit.ops, oriented))


_cached_mapper = lru_cache(maxsize=4)(Mapper)


def lay_out(circuit: Circuit, device: Device, effort: Effort, *, optimise: bool) -> LaidOut:
    """Return the circuit on the device's qubits and in its gates."""
    calibration = device.calibration
    check_room(circuit.qubits, device)
    if not circuit.qubits or (device.takes_as_it_is(circuit) and not calibration.chosen):
        return LaidOut(circuit, 0.0)
    is_clifford = all(tableau_of(op.kind, op.angles) for op in walk(circuit.ops) if type(op) is Gate)
    try:
        return _cached_mapper(calibration, optimise=optimise, keeps_cliffords=is_clifford).lay_out(circuit, effort)
    except TranspilerError as error:
        raise DoesNotFit(f"Qiskit cannot fit the circuit to {device.name}: {error}", "try another device") from None


def _finalists(routes: Iterable[_Route], count: int) -> list[_Route]:
    """Return the `count` smallest routes. Two of equal size in regions of the same shape count as duplicates."""
    distinct = {(_size(route), _shape(route.region)): route for route in routes}
    return [distinct[key] for key in sorted(distinct)[:count]]


def _shape(region: Region) -> tuple[int, ...]:
    return tuple(sorted(Counter(qubit for qubit, _ in region.couplers).values()))


def _size(route: _Route) -> tuple[int, int]:
    gates = sum(CX_COSTS.get(name.upper(), 0) * count for name, count in route.dag.count_ops().items())
    return gates, route.dag.depth(recurse=True)
