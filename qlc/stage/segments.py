"""Stages a program in pieces, each of which ends where no qubit is live and the program decides on a measured bit.

Hardware forgets its qubits between jobs, so those are the only places where a host can take over.
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import count

from qlc.stage.paths import Path, Thread
from qlc.stage.regions import Region, Stager
from qlc.stage.shapes import CHOICE, alternatives
from qlc.stage.symbolic import SymbolicMachine
from qlc.stage.tape import to_circuit
from qlc.stage.unknown.logic import Bit, formula
from qlc.stage.unknown.numbers import Unknown
from qlc_runtime.base.arithmetic import calculate
from qlc_runtime.base.deep import Deep, complete, each
from qlc_runtime.ir.circuit import Measure
from qlc_runtime.ir.formula import Clbit
from qlc_runtime.ir.staged import Expression, Staged
from qlc_runtime.machine.machine import Machine
from qlc_runtime.machine.values import BRANCH, FINISH, STOP, SUM, Code, State, Value, contents, either
from qlc_runtime.simulate.host.returned import returned_wires, with_outcomes

AT_THE_END = ((Code("end", lambda _, value, k: (k[0], value, k[1]), notable=False),), FINISH, None)
"""A continuation under which no branch is in tail position, so that each is joined before the program goes on."""


class Segment:
    """A circuit, whose value is a list of bits, and the state that the program is in after it."""

    def __init__(self, host: Machine, state: State) -> None:
        machine = SymbolicMachine(host.program, host.steps_left, like=host)
        try:
            ended = complete(
                _UntilIdle(Stager(machine, None, host.steps_left, loops=False)).run(Thread(machine.scope, state))
            )
        finally:
            host.serve()
        closure, argument, k = ended[0].state
        machine.enter(machine.scope)
        if closure[0] is STOP:
            bits = {wire: Clbit() for wire in returned_wires(argument)}
            machine.buffer += [Measure(wire, bit) for wire, bit in bits.items()]
            argument = with_outcomes(argument, {wire: machine.logic.variable(bit) for wire, bit in bits.items()})
        self.after = closure, argument, k
        self.steps_left = machine.steps_left
        self.bits = _bits_in(self.after)
        nodes = [*(["bit", index] for index in range(len(self.bits))), ["list", *range(len(self.bits))]]
        value = Expression(nodes, [formula(bit) for bit in self.bits])
        self.staged = Staged(to_circuit(machine.buffer, ()), (), (), value, False, False, 0, count(machine.wires))

    def state(self, outcome: Sequence[int]) -> State:
        known: dict[int, Value] = {id(bit): bool(value) for bit, value in zip(self.bits, outcome, strict=True)}

        def concrete(value: Value) -> Deep[Value]:
            if id(value) not in known and isinstance(value, tuple | Unknown):
                parts = value.operands if isinstance(value, Unknown) else contents(value)
                if isinstance(value, Unknown) and value.operation == "if":
                    result = yield concrete(parts[1 if known[id(parts[0])] else 2])
                elif isinstance(value, Unknown):
                    result = calculate(value.operation, *(yield each(map(concrete, parts))))
                elif parts[0] is CHOICE:
                    chosen = [option for bit, option in alternatives(parts) if known.get(id(bit), bit)]
                    result = yield concrete([*chosen, parts[-1]][0])
                elif parts[0] is SUM:
                    tag = known.get(id(parts[1]), parts[1])
                    payload = yield concrete(parts[2 if tag else 3])
                    result = either(tag, payload, payload)
                else:
                    result = tuple((yield each(map(concrete, parts))))
                known[id(value)] = result
            return known.get(id(value), value)

        closure, argument, k = complete(each(map(concrete, self.after)))
        return (closure[2 if closure[1] else 3] if closure[0] is BRANCH else closure), argument, k


class _UntilIdle(Region):
    def decide(self, path: Path, state: State) -> Deep[State | None]:
        values, k = list(state[:2]), state[2]
        while k:
            values.append(k[0])
            k = k[1]
        if any(map(self.machine.shapes.quantum, values)):
            return (yield from super().decide(path, state))
        self.ended.append(Thread(path, state))
        return None


def _bits_in(state: State) -> list[Bit]:
    bits: dict[Bit, None] = {}
    seen: set[int] = set()
    todo = list(state)
    while todo:
        value = todo.pop()
        if isinstance(value, Bit):
            bits[value] = None
        elif isinstance(value, tuple | Unknown) and id(value) not in seen:
            seen.add(id(value))
            todo += value.operands if isinstance(value, Unknown) else contents(value)
    return list(bits)
