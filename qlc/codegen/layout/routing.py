"""Layout and routing: takes a target circuit to one in the device's native gates, on qubits and couplers that work.

A beam search looks for a layout that needs no swaps, and for a wide circuit so does VF2. Failing that, SABRE routes the
circuit in several regions. Each result then moves to the place on the device where its estimated loss is least.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import lru_cache
from operator import attrgetter
from typing import NamedTuple

from qiskit.dagcircuit import DAGCircuit
from qiskit.transpiler import TranspilerError

from qlc.codegen.layout.embedding import Embedder
from qlc.codegen.layout.estimate import exposure, loss
from qlc.codegen.layout.ordering import earliest_start_first, shuffled
from qlc.codegen.layout.regions import Region, Regions
from qlc.codegen.layout.transpiler import QiskitCircuit, Transpiler, transpiled, vf2_layout
from qlc_runtime.devices.calibration import Calibration, instruction
from qlc_runtime.devices.device import Device
from qlc_runtime.devices.refusals import DoesNotFit
from qlc_runtime.ir.circuit import Circuit, Gate, walk
from qlc_runtime.ir.rewriting import replace_gates, rewire
from qlc_runtime.ir.stats import CX_COSTS

_LOSS = attrgetter("loss")
_TRIALS_PER_FINALIST = 8
_FEW_QUBITS = 16
"""A circuit on more qubits is *wide*: it also gets VF2, and routing that starts from a layout of the beam search."""
_DETOURS = 4.0, 16.0
"""The costs, in gates for each coupler, that the beam search tries for a pair of qubits that are not adjacent."""
_WORTH_TRYING = 0.99
"""Another order of the operations is tried only if its estimated loss is below this share of the original."""


class LaidOut(NamedTuple):
    circuit: Circuit
    loss: float


class _Route(NamedTuple):
    dag: DAGCircuit
    converted: QiskitCircuit
    region: Region


class Router:
    def __init__(self, calibration: Calibration, *, optimise: bool) -> None:
        self.calibration, self.optimise = calibration, optimise
        self.transpiler = Transpiler(calibration.target, optimise=optimise)
        self.embedder, self.regions = Embedder(calibration), Regions(calibration)

    def lay_out(self, circuit: Circuit, trials: int) -> LaidOut:
        if self.calibration.is_all_to_all:
            return self._scored(transpiled(circuit, self.transpiler.translated))
        found = (self._relocated(each) for order in self._orders(circuit) for each in self._routings(order, trials))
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
            sooner = earliest_start_first(circuit.ops, optimistic)
            if loss(sooner, optimistic) < _WORTH_TRYING * loss(circuit.ops, optimistic):
                yield circuit.replace(ops=sooner)

    def _routings(self, circuit: Circuit, trials: int) -> Iterator[Circuit]:
        fits_one_component = circuit.qubits <= self.calibration.most_connected
        is_wide = circuit.qubits > _FEW_QUBITS
        if direct := self._by_beam_search(circuit) or (is_wide and self._by_vf2(circuit)):
            yield transpiled(direct, self.transpiler.translated)
        found = list(self._in_regions(circuit, trials)) if fits_one_component and not direct else []
        found += self._from_beam_search(circuit) if is_wide or not (fits_one_component or direct) else ()
        for dag, converted, region in _finalists(found, 1 + trials // _TRIALS_PER_FINALIST):
            yield self._mapped(region.qubits, converted.read_back(self.transpiler.translated(dag)))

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

    def _from_beam_search(self, circuit: Circuit) -> Iterator[_Route]:
        """Route from layouts of the beam search, because SABRE's own layouts are poor among many qubits."""
        region, needs = self.regions.whole(), exposure(circuit.ops, self.calibration)
        for layout in filter(None, (self.embedder.embedding(needs, detour) for detour in _DETOURS)):
            numbers = {wire: region.qubits.index(qubit) for wire, qubit in layout.items()}
            ops = rewire(circuit.ops, numbers.__getitem__)
            converted = QiskitCircuit(circuit.replace(ops=ops, qubits=len(region.qubits)))
            dag = self.transpiler.prepared(converted.dag)
            yield _Route(self.transpiler.routed_in_place(dag, region), converted, region)

    def _by_beam_search(self, circuit: Circuit) -> Circuit | None:
        layout = self.embedder.embedding(exposure(circuit.ops, self.calibration))
        return None if layout is None else self._mapped(layout, circuit)

    def _by_vf2(self, circuit: Circuit) -> Circuit | None:
        dag = self.transpiler.prepared(QiskitCircuit(circuit).dag)
        qubits = vf2_layout(dag, self.regions.whole(), self.calibration)
        return None if qubits is None else self._mapped(qubits, circuit)

    def _mapped(self, qubits: Sequence[int] | Mapping[int, int], circuit: Circuit) -> Circuit:
        return circuit.replace(ops=rewire(circuit.ops, qubits.__getitem__), qubits=self.calibration.size)

    def _relocated(self, circuit: Circuit) -> LaidOut:
        """Search again for the best qubits, since idle times are known only once the circuit has native gates."""
        calibration = self.calibration
        needs = exposure(circuit.ops, calibration)
        best = LaidOut(circuit, needs.loss(calibration))
        if layout := self.embedder.embedding(needs):
            best = min(best, self._scored(self._mapped(layout, circuit)), key=_LOSS)
        if all(calibration.offers(instruction(op), op.wires) for op in walk(best.circuit.ops) if type(op) is Gate):
            return best
        return self._scored(transpiled(self._along_couplers(best.circuit), self.transpiler.directed))

    def _along_couplers(self, circuit: Circuit) -> Circuit:
        """Rewrite to `cz` along each coupler if couplers differ in their gates, where Qiskit cannot reverse a gate."""
        directions = self.calibration.directions
        if not self.calibration.has_mixed_couplers:
            return circuit
        circuit = transpiled(circuit, self.transpiler.with_only_cz)

        def oriented(gate: Gate) -> list[Gate]:
            return [gate if gate.wires in directions else gate.replace(wires=gate.wires[::-1])]

        return circuit.replace(ops=replace_gates(circuit.ops, oriented))


_cached_router = lru_cache(maxsize=2)(Router)


def lay_out(circuit: Circuit, device: Device, *, optimise: bool, trials: int) -> LaidOut:
    """Return the circuit on the device's qubits and in its gates. If it needs swaps, make `trials` routing trials."""
    size, working = device.calibration.size, len(device.calibration.qubits)
    if device.has_fixed_width and size and circuit.qubits > working:
        has = f"{size:,}, of which {working:,} work" if working < size else f"{size:,}"
        message = f"the circuit needs {circuit.qubits:,} qubits, and {device.name} has {has}"
        raise DoesNotFit(message, "try `-O2 --minimize qubits`, or a larger device")
    if not circuit.qubits or device.takes_as_it_is(circuit):
        return LaidOut(circuit, 0.0)
    try:
        return _cached_router(device.calibration, optimise=optimise).lay_out(circuit, trials)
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
