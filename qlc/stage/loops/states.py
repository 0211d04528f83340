"""The states of a loop: the calls that it can be about to make, up to their wires and bits.

It takes the calls that arrive at the top of the loop, and gives for each its state and the loads of its registers.
Afterwards the call's qubits are on the state's wires, which never change. States and registers are only ever added.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Sequence
from functools import reduce
from operator import xor

from qlc.stage.loops.cases import Cases
from qlc.stage.loops.registers import Arrival, Registers
from qlc.stage.loops.strategies import LoopStrategy, NoLoop
from qlc.stage.path_conditions import PathCondition, Thread
from qlc.stage.symbolic import SymbolicMachine
from qlc.stage.unknown.bdd import BddNode, Truth, formula
from qlc.stage.unknown.numbers import Unknown, bounds
from qlc_runtime.base.trampoline import run_trampoline
from qlc_runtime.ir.circuit import Assign, Move
from qlc_runtime.ir.data import Pair, Value, Wire
from qlc_runtime.ir.formula import Clbit, Condition, Operand, Quantity
from qlc_runtime.ir.origin import Origin

_Cases = list[tuple[PathCondition, Value]]


class States:
    def __init__(self, machine: SymbolicMachine, strategy: LoopStrategy, group: int) -> None:
        self._machine, self._shapes, self._strategy = machine, machine.shapes, strategy
        born = machine.bdd.tick()  # What is older is the same in every iteration.
        self._cases, self._registers = Cases(machine, strategy, born), Registers(machine, strategy, group, born)
        self._numbers: dict[Hashable, int] = {}
        self.calls: list[Pair] = []
        self.coarse: set[int] = set()
        """The coarse keys of the calls."""
        self.selector: list[BddNode] = []
        """The number of the current state, in binary."""

    @property
    def extent(self) -> int:
        """A count of the registers, and of the states after the first. If it grows, what was staged before is wrong."""
        return len(self.calls[1:]) + self._registers.made

    def selects(self, state: int) -> Truth:
        selected: Truth = True
        for place, bit in enumerate(self.selector):
            selected &= bit ^ (not state >> place & 1)
        return selected

    def arrive(self, thread: Thread) -> Iterator[Arrival]:
        for path, call in self._cases.of(thread.path, thread.call):
            wires = list(self._shapes.wires(call, repeats=True))
            state = self._state_of(call, wires)
            arrival = Arrival(path, state, {})
            self.calls[state] = run_trampoline(self._registers.widened(self.calls[state], call, arrival))
            moves = zip(wires, self._shapes.wires(self.calls[state], repeats=True), strict=True)
            if moving := {source: target for source, target in moves if source != target}:
                self._machine.buffer += [path, Move(tuple(moving), tuple(moving.values()), path.origin)]
            yield arrival

    def loads(self, arrivals: Sequence[Arrival], origin: Origin) -> Assign:
        """Return the assignment for these arrivals. Other states' registers, and other shots, may get any value."""
        values: dict[BddNode | Unknown, _Cases] = {}
        for arrival in arrivals:
            for register, value in arrival.loads.items():
                values.setdefault(register, []).append((arrival.path, value))
            for place, bit in enumerate(self.selector):
                values.setdefault(bit, []).append((arrival.path, bool(arrival.state >> place & 1)))
        loads = dict(self._load(register, cases) for register, cases in values.items())
        changed = {bit: value for bit, value in loads.items() if isinstance(bit, Clbit) and value is not bit}
        return Assign(tuple(changed), tuple(changed.values()), origin)

    def _load(self, register: BddNode | Unknown, cases: _Cases) -> tuple[Condition, Operand]:
        """Return the variable of a register, and its value under whichever of these exclusive path conditions holds."""
        *others, (_, last) = cases
        others = [(path, value) for path, value in others if value is not last]
        if not isinstance(register, Unknown):
            terms = (path.condition & formula(value) for path, value in cases)
            return formula(register), reduce(xor, terms) if others else formula(last)
        computed = self._machine.quantities.computed
        result = computed(last)
        for path, value in others:
            result = Quantity("if", (path.condition, computed(value), result), bounds(register))
        return register.operands[0], result

    @property
    def wires(self) -> tuple[int, ...]:
        return tuple(dict.fromkeys(wire for call in self.calls for wire in self._shapes.wires(call)))

    def _state_of(self, call: Pair, wires: list[Wire]) -> int:
        """Find or add a call's state. Calls share one if they have the same shape, and share wires in the same way."""
        facts = self._shapes.facts(call)
        first: dict[Wire, int] = {}
        sharing = tuple([first.setdefault(wire, len(first)) for wire in wires])
        key = facts.numeric if self._strategy.int_registers else facts.exact, sharing
        if key not in self._numbers:
            if len(self.calls) == self._strategy.most_states:
                raise NoLoop
            if len(self.calls) >> len(self.selector):
                self.selector.append(self._machine.bdd.variable(Clbit(), on_top=True))
            self._numbers[key] = len(self.calls)
            self.calls.append(call)
            self.coarse.add(facts.coarse)
        return self._numbers[key]
