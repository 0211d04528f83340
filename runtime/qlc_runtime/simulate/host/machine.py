"""The machine as the host runs it."""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeAlias

from qlc_runtime.base.errors import Span
from qlc_runtime.ir.formula import BooleanFunction, Clbit
from qlc_runtime.machine.machine import Machine
from qlc_runtime.machine.operators import Operator, oracle_gate, oracle_inputs
from qlc_runtime.machine.program import HostProgram
from qlc_runtime.machine.values import ADJOINT, CTRL, ORACLE, PHASE_ORACLE, STOP, State, Value, Wire
from qlc_runtime.simulate.host.states import Normalizer, Outline

Tabulator: TypeAlias = Callable[[Machine, State, int], BooleanFunction]
"""Runs the function of an oracle on that many unknown bits. Only the stager can, and the runtime does not import it."""

_MOST_UNKNOWN_BITS = 6


class HostMachine(Machine):
    """Pauses to fetch its bits before it goes on to further qubits, so that paths can merge between measurements."""

    def __init__(self, program: HostProgram, max_steps: int, tabulate: Tabulator, like: Machine | None = None) -> None:
        super().__init__(program, max_steps, like)
        self.tabulate = tabulate
        self.unknown = 0
        self._functions: dict[tuple[int, int], BooleanFunction] = {}
        self._normalizer = Normalizer()

    def restart(self, wires: int, steps_left: int) -> None:
        self.buffer.clear()
        self.mirrored.clear()
        self.operators.clear()
        self.wires, self.steps_left, self.unknown, self.paused = wires, steps_left, 0, False

    def unknown_bit(self, bit: Clbit) -> Clbit:
        self.unknown += 1
        return bit

    def new(self, bit: Value, span: Span) -> Wire:
        self.paused = self.unknown >= _MOST_UNKNOWN_BITS
        return super().new(bit, span)

    def run_to_decision(self, state: State) -> State:
        """An operator waits until all bits are known. Its function cannot measure, so it then runs without a stop."""
        started: list[tuple[Operator, int]] = []
        while True:
            state = self.run(state)
            code, (_, value, k) = state[0][0], state
            if code is STOP and started:
                operator, position = started.pop()
                self.operators.pop()
                self.spend(4 * (len(self.buffer) - position))
                gates = [(None, gate) for gate in self.buffer[position:]]
                rewritten, value = operator.finish(gates, operator.places(value), None, self.mirrored)
                self.buffer[position:], k = [gate for _, gate in rewritten], operator.k
            elif self.unknown or code not in (ADJOINT, CTRL, ORACLE, PHASE_ORACLE):
                return state
            elif code in (ADJOINT, CTRL):
                started.append((Operator(state), len(self.buffer)))
                self.operators.append((code.name, self.blamed(state[0][1], k)))
                state = started[-1][0].call
                continue
            else:
                self.oracle(state)
                value = value[2]
            state = k[0], value, k[1]

    def oracle(self, state: State) -> None:
        function, inputs = state[1][1], oracle_inputs(state) or []
        key = self._normalizer.normal(Outline(function, self._normalizer.settled), {}, {})[0], len(inputs)
        if key not in self._functions:
            self._functions[key] = self.tabulate(self, state, len(inputs))
        self.buffer.append(oracle_gate(state, inputs, self._functions[key]))
