"""The machine as an estimate runs it: it counts operations and qubits, and stops at the calls that are remembered."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from functools import lru_cache
from itertools import accumulate, count, product

from qlc.estimate import costs, unknowns
from qlc.estimate.costs import Cost, total
from qlc.estimate.shapes import QUBIT
from qlc.estimate.unknowns import ANY, MEASURED, pinned, values_of
from qlc.passes.expand.expand import expand
from qlc.passes.steps import TOFFOLIS
from qlc_runtime.base.errors import Error, Span, blame
from qlc_runtime.ir.angles import without_rounding
from qlc_runtime.ir.circuit import Gate, New, Op, Uncomputed, walk
from qlc_runtime.ir.data import Value, Wire, make_list
from qlc_runtime.ir.gates import GATES, Family, GateKind, controlled_kind
from qlc_runtime.ir.origin import Origin, with_calls
from qlc_runtime.ir.stats import non_clifford
from qlc_runtime.machine.control import Bundle, Closure, Code, State
from qlc_runtime.machine.machine import Machine
from qlc_runtime.machine.program import HostProgram
from qlc_runtime.machine.services import OutOfSteps

_GENERIC = 0.123456789
"""An angle that stands for any, since it is no simple fraction of pi."""
_MEASUREMENT = total("measurements")


class Tally:
    """What one call has cost so far. Its qubits include those that it was given."""

    __slots__ = ("cost", "live", "peak")

    def __init__(self, live: int) -> None:
        self.cost: Cost = {}
        self.live = self.peak = live

    def hold(self, qubits: int) -> None:
        self.live += qubits
        self.peak = max(self.peak, self.live)


@lru_cache(maxsize=1 << 16)
def price(kind: GateKind, angles: tuple[float, ...], controls: int) -> tuple[Cost, int]:
    """Return the cost of a gate under more controls, as `-O0` decomposes it alone, and the ancillas that it takes."""
    kind, angles = controlled_kind(kind, controls), tuple(map(without_rounding, angles))
    ops: Iterable[Op] = [Gate(kind, tuple(range(kind.qubits)), angles)]
    ops = ops if kind.qasm else walk(expand(list(ops), count(kind.qubits))[0])
    found = Counter[str]()
    for gate in (op for op in ops if type(op) is Gate):
        if gate.kind in TOFFOLIS or gate.kind is GATES["CSWAP"]:
            found["toffolis"] += 1
        else:
            found.update(dict(zip(("t_gates", "rotations"), non_clifford(gate), strict=True)))
    ancillas = max(accumulate(((type(op) is New) - (type(op) is Uncomputed) for op in ops), initial=0))
    return {total(figure): n for figure, n in found.items() if n}, ancillas


class CountingMachine(Machine[None]):
    def __init__(self, program: HostProgram, max_steps: int) -> None:
        super().__init__(program, max_steps)
        self.path, self.tally = None, Tally(0)
        self.controls = 0
        self.numbers_wires = False
        """Whether qubits are told apart, as they are under `ctrl`."""
        self.stops: set[Code] = set()
        self.wires = 1 << 60  # Beyond the numbers that the qubits of a call get.

    def advance(self, state: State) -> State:
        """Enter a closure, and run until the next is one of the `stops`, or the callee is no closure."""
        (callee, argument, k), stops = state, self.stops
        try:
            while True:
                code = callee.code
                self.steps_left -= code.cost
                if self.steps_left < 0:
                    raise OutOfSteps
                run = code.run
                callee, argument, k = run(callee, argument, k)
                if type(callee) is not Closure or callee.code in stops:
                    return State(callee, argument, k)
        except Error as error:
            raise with_calls(blame(error, k.origin.place), k.origin) from None
        finally:
            if self.buffer:
                self._count_buffer()

    def _count_buffer(self) -> None:
        for (kind, angles), times in Counter((op.kind, op.angles) for op in self.buffer if type(op) is Gate).items():
            self.count(*price(kind, angles, self.controls), times)
        self.buffer.clear()

    def count(self, cost: Cost, ancillas: int, times: int = 1) -> None:
        costs.add(self.tally.cost, cost, times)
        if ancillas and times:
            self.tally.peak = max(self.tally.peak, self.tally.live + ancillas)

    def _count_costliest(self, cases: Iterable[tuple[GateKind, tuple[float, ...]]]) -> None:
        prices = [price(*case, self.controls) for case in cases]
        self.count(costs.costlier(cost for cost, _ in prices), max(ancillas for _, ancillas in prices))

    def fresh_wire(self) -> Wire:
        return super().fresh_wire() if self.numbers_wires else QUBIT

    def new(self, bit: Value, origin: Origin) -> Wire:
        self.require_no_operator("makes a qubit", origin)
        self.tally.hold(1)
        return QUBIT

    def measure(self, wire: Wire, origin: Origin) -> Value:
        self.require_no_operator("measures", origin)
        if self.buffer:
            self._count_buffer()
        self.tally.live -= 1
        self.tally.cost[_MEASUREMENT] = self.tally.cost.get(_MEASUREMENT, 0) + 1
        return MEASURED

    def allocate_ancillas(self, count: Value, origin: Origin) -> Value:
        if type(pinned(count)) is not int:
            help = "give it the most that it can need, or branch on the measurement outside"
            raise Error("limit", "a measurement decides how many ancillas this takes", origin.span, help=help)
        if count < 0:
            return super().allocate_ancillas(count, origin)
        self.spend(count)
        self.tally.hold(count)
        return make_list([self.fresh_wire() for _ in range(count)] if self.numbers_wires else [QUBIT] * count)

    def release_ancillas(self, count: int, ancillas: Value, origin: Origin) -> None:
        self._count_buffer()
        self.tally.live -= count

    def apply(self, kind: GateKind, wires: tuple[Wire, ...], angles: tuple[Value, ...], origin: Origin) -> None:
        cases = product(*(values_of(angle) or [_GENERIC] for angle in angles))
        self._count_costliest((kind.at(each), ()) if isinstance(kind, Family) else (kind, each) for each in cases)

    def unknown_rotation(self, kind: GateKind, wires: tuple[Wire, ...], angle: Value, origin: Origin) -> None:
        self.apply(kind, wires, (angle,), origin)

    def unknown_parameter(self) -> Value:
        return ANY

    def unknown_number(self, name: str, span: Span, operands: tuple[Value, ...]) -> Value:
        self.spend(20)
        return unknowns.calculated(name, operands)

    def unknown_comparison(self, name: str, span: Span, a: Value, b: Value) -> Value:
        return unknowns.compared(name, a, b)

    def flip(self, probability: Value, origin: Origin) -> Value:
        self.require_no_operator("has a noise channel", origin)
        return MEASURED

    def channel(self, kind: str, strengths: Bundle, wires: Bundle, origin: Origin) -> None:
        self.require_no_operator("has a noise channel", origin)

    def detector(self, coordinates: Value, bit: Value, origin: Origin) -> None:
        self.require_no_operator("declares a detector", origin)

    def barrier(self, value: Value, origin: Origin) -> Value:
        return value

    def delay(self, seconds: Value, value: Value, origin: Origin) -> Value:
        return value

    def require_steps(self, steps: int, span: Span) -> None:
        pass
