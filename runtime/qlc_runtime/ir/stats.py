"""Resource counts of a target circuit: gates, depth, T count, rounds of feed-forward and more.

Both arms of every branch count. The body of a loop counts once, unless the loop has a trip count.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import Any

from qlc_runtime.ir.angles import Polynomial, eighths, without_rounding
from qlc_runtime.ir.circuit import Assign, Channel, Circuit, Gate, If, Measure, Op, Reset, While
from qlc_runtime.ir.effects import conditions_of, effects, wires_of
from qlc_runtime.ir.formula import Clbit, bits_of
from qlc_runtime.ir.origin import Origin

CX_COSTS = {"CX": 1, "CY": 1, "CZ": 1, "ECR": 1, "CP": 2, "SWAP": 3, "CCX": 6, "CSWAP": 8}
"""The number of CX gates that each multi-qubit gate counts as."""
_LAYERS = {"CP": 4, "SWAP": 3, "CCX": 11, "CSWAP": 13}
"""The depth of each gate in CX and one-qubit gates, so that decomposing it does not seem to add depth."""
_T_COSTS = {"T": 1, "Tdg": 1, "CCX": 7, "CSWAP": 7}
FIELDS = (
    "qubits",
    "gates",
    "two_qubit_gates",
    "depth",
    "two_qubit_depth",
    "toffolis",
    "t_count",
    "rotations",
    "measurements",
    "mid_circuit_measurements",
    "feed_forward_rounds",
    "resets",
    "branches",
    "loops",
    "stores",
)
_MOST_ITERATIONS = 64
"""How many iterations of a counted loop are measured at most. The last one then stands for the rest."""
_Times = tuple[int, int]
"""A depth, and a number of rounds of feed-forward."""


def stats(circuit: Circuit) -> dict[str, int]:
    """Count a circuit's resources. If it is laid out on a device, only the qubits that it uses count."""
    meter = _Meter()
    meter.block(circuit.ops, (0, 0))
    qubits = sum(isinstance(place, int) for place in meter.times) if circuit.is_laid_out else circuit.qubits
    meter.counts.update(qubits=qubits, mid_circuit_measurements=len(meter.mid_circuit))
    meter.counts["two_qubit_depth"] = max(meter.cx_depths.values(), default=0)
    for index, name in enumerate(("depth", "feed_forward_rounds")):
        meter.counts[name] = max((times[index] for times in meter.times.values()), default=0)
    return {name: meter.counts[name] for name in FIELDS}


class _Meter:
    def __init__(self) -> None:
        self.counts: Counter[str] = Counter()
        self.times: dict[int | Clbit, _Times] = defaultdict(lambda: (0, 0))
        self.cx_depths: dict[int, int] = defaultdict(int)
        self.last_measured: dict[int | Clbit, int] = {}
        self.mid_circuit: set[int] = set()
        self.loops = 0

    def follows(self, place: int | Clbit) -> _Times:
        """Return when a wire or bit is ready. Using it makes its last measurement a mid-circuit one."""
        if place in self.last_measured:
            self.mid_circuit.add(self.last_measured.pop(place))
        return self.times[place]

    def known(self, op: Op) -> _Times:
        """Return when all the bits that an operation reads are known."""
        depth, rounds = map(max, (0, 0), (0, 0), *map(self.follows, bits_of(*conditions_of(op))))
        return depth, rounds

    def block(self, ops: Sequence[Op], after: _Times) -> None:
        for op in ops:
            if type(op) is Channel:
                continue
            if type(op) is not Gate and effects(op).is_fence:
                self.synchronise(wires_of(op))
                continue
            if isinstance(op, Assign):
                self.counts["stores"] += 1
                self.times.update(dict.fromkeys(op.bits, self.known(op)))
                continue
            if isinstance(op, While) and op.counter:
                self.counted(op, after)
                continue
            if isinstance(op, If | While):
                depth, rounds = self.known(op)
                depth, rounds = map(max, after, (depth, rounds + 1))
                self.counts["branches" if isinstance(op, If) else "loops"] += 1
                self.loops += isinstance(op, While)
                self.block(op.then + op.otherwise if isinstance(op, If) else op.body, (depth, rounds))
                self.loops -= isinstance(op, While)
                continue
            wires = wires_of(op)
            depth, rounds = map(max, after, *map(self.follows, wires))
            depth += _LAYERS.get(op.kind.name, 1) if isinstance(op, Gate) else 1
            self.times.update(dict.fromkeys(wires, (depth, rounds)))
            if isinstance(op, Gate):
                self.gate(op)
            elif isinstance(op, Measure):
                self.counts["measurements"] += 1
                self.times[op.bit] = depth, rounds
                self.last_measured[op.wire] = self.last_measured[op.bit] = self.counts["measurements"]
                if self.loops:
                    self.mid_circuit.add(self.counts["measurements"])
            self.counts["resets"] += isinstance(op, Reset)

    def counted(self, loop: While, after: _Times) -> None:
        """Measure a counted loop until two iterations in a row add the same to every figure, then extrapolate."""
        self.counts["loops"] += 1
        self.loops += 1
        remaining, growth, is_steady = loop.trip_count, None, False
        while remaining and not is_steady:
            before = self.figures()
            self.block(loop.body, after)
            remaining, last, growth = remaining - 1, growth, self.figures() - before
            is_steady = growth == last or loop.trip_count - remaining == _MOST_ITERATIONS
        self.loops -= 1
        for (table, key), step in (growth or {}).items():
            if table == "cx":
                self.cx_depths[key] += remaining * step
            elif table == "count":
                self.counts[key] += remaining * step
            else:
                depth, rounds = self.times[key]
                more = remaining * step
                self.times[key] = (depth + more, rounds) if table == "depth" else (depth, rounds + more)

    def figures(self) -> Counter[tuple[str, Any]]:
        found = Counter[tuple[str, Any]]({("count", name): count for name, count in self.counts.items()})
        found["count", "mid_circuit_measurements"] += len(self.mid_circuit)
        found.update({("cx", wire): depth for wire, depth in self.cx_depths.items()})
        for place, (depth, rounds) in self.times.items():
            found["depth", place], found["rounds", place] = depth, rounds
        return found

    def synchronise(self, wires: Sequence[int]) -> None:
        """Make the wires wait for each other, as at a barrier."""
        depth, rounds = map(max, (0, 0), *(self.times[wire] for wire in wires))
        self.times.update(dict.fromkeys(wires, (depth, rounds)))
        self.cx_depths.update(dict.fromkeys(wires, max(self.cx_depths[wire] for wire in wires)))

    def gate(self, gate: Gate) -> None:
        _count(gate, self.counts, 1)
        if cost := CX_COSTS.get(gate.kind.name):
            self.cx_depths.update(dict.fromkeys(gate.wires, cost + max(self.cx_depths[wire] for wire in gate.wires)))


def _count(gate: Gate, counts: Counter[str], times: int) -> None:
    name, (t_gates, rotations) = gate.kind.name, non_clifford(gate)
    counts["gates"] += times
    counts["t_count"] += t_gates * times
    counts["rotations"] += rotations * times
    if name in CX_COSTS:
        counts["two_qubit_gates"] += CX_COSTS[name] * times
        counts["toffolis"] += times * (name in ("CCX", "CSWAP"))


def counts_by_origin(ops: Sequence[Op]) -> dict[Origin | None, Counter[str]]:
    """Return the figures that add up, such as `gates` and `measurements`, for each origin."""
    found: dict[Origin | None, Counter[str]] = defaultdict(Counter)
    blocks = [(ops, 1)]
    for block, times in blocks:
        for op in block:
            if type(op) is Gate:
                _count(op, found[op.origin], times)
            elif type(op) is Measure:
                found[op.origin]["measurements"] += times
            elif type(op) is If:
                blocks.append((op.then + op.otherwise, times))
            elif type(op) is While:
                blocks.append((op.body, times * op.trip_count))
    return found


def non_clifford(gate: Gate) -> tuple[int, int]:
    """Return the T count of a gate, and the number of its other non-Clifford rotations."""
    t_gates, rotations = _T_COSTS.get(gate.kind.name, 0), 0
    for angle in [gate.angles[0] / 2] * 3 if gate.kind.name == "CP" else gate.angles:
        plain = angle if isinstance(angle, Polynomial) else without_rounding(angle)
        if (count := eighths(plain)) or not plain:
            t_gates += (count or 0) % 2
        else:
            rotations += 1
    return t_gates, rotations
