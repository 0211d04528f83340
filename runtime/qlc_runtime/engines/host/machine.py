"""The abstract machine as the host runs it: it buffers quantum operations until a measured bit is needed."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import cache
from typing import TypeAlias, cast

from qlc_runtime.base.errors import Error
from qlc_runtime.engines.host.states import Normalizer
from qlc_runtime.engines.host.syndromes import START, Decoding
from qlc_runtime.ir.channels import dilation
from qlc_runtime.ir.circuit import Channel, Gate, Op
from qlc_runtime.ir.data import Value, Wire
from qlc_runtime.ir.formula import BooleanFunction, Clbit
from qlc_runtime.ir.gates import AssertZero
from qlc_runtime.ir.origin import Origin
from qlc_runtime.machine.control import STOP, Builtin, Callee, Frame, State, returning
from qlc_runtime.machine.machine import Machine
from qlc_runtime.machine.messages import Show
from qlc_runtime.machine.operators import Operator, Oracle
from qlc_runtime.machine.program import HostProgram

Tabulator: TypeAlias = Callable[[Machine[None], Oracle, Frame], BooleanFunction]
"""Runs the function of an oracle on unknown bits. Only the stager can, and the runtime does not import it."""

_MOST_UNKNOWN_BITS = 6
"""How many measured bits may be unknown before a new qubit makes the machine pause."""


class Remark(Builtin):
    """A `trace` with its message, or a `dump`."""

    __slots__ = ("origin", "show", "text")

    def __init__(self, origin: Origin, text: str = "", show: Show | None = None) -> None:
        super().__init__("trace" if show else "dump", origin.span)
        self.origin, self.text, self.show = origin, text, show


class HostMachine(Machine[None]):
    """A machine that pauses to fetch its bits before it makes more qubits, so that paths can merge in between."""

    def __init__(
        self,
        program: HostProgram,
        max_steps: int,
        tabulate: Tabulator,
        like: Machine[None] | None = None,
        *,
        decoding: Callable[[], Decoding] | None = None,
    ) -> None:
        """`decoding` analyses the whole program, when a detector is first met. Without it, `corrected` is an error."""
        super().__init__(program, max_steps, like)
        self.tabulate, self.path = tabulate, None
        self.unknown = 0
        self.listener: Callable[[Remark, Value], None] | None = None
        """It gets each `trace` and `dump`, once all bits are known and for a `dump` all gates have been simulated."""
        self._decoding = decoding and cache(decoding)
        self.history = START
        self._functions: dict[tuple[int, int], BooleanFunction] = {}
        self._normalizer = Normalizer()
        self._promise = cache(AssertZero)
        self._end_of_noiseless = returning("noiseless", self._with_noise_again)

    def restart(self, wires: int, steps_left: int, *, is_noiseless: bool = False) -> None:
        self.noise = None if is_noiseless else self.program.noise
        self.ancillas_to_make.clear()
        self.buffer.clear()
        self.adjoint_gates.clear()
        self.operators.clear()
        self.wires, self.steps_left, self.unknown, self.paused = wires, steps_left, 0, False

    @property
    def ops(self) -> list[Op]:
        """The buffer, which on the host holds only operations."""
        return cast(list[Op], self.buffer)

    def unknown_bit(self, bit: Clbit) -> Clbit:
        self.unknown += 1
        return bit

    def new(self, bit: Value, origin: Origin) -> Wire:
        self.paused = self.unknown >= _MOST_UNKNOWN_BITS
        return super().new(bit, origin)

    def emit_if(self, bit: Value, op: Op) -> None:
        for each in dilation(op, self.fresh_wire()) if type(op) is Channel and op.kind == "damp" else [op]:
            super().emit_if(bit, each)

    def _with_noise_again(self, result: Value) -> Value:
        self.noise = self.program.noise
        return result

    def declare(self, parity: Value, coordinates: tuple[float, ...], origin: Origin) -> None:
        if self._decoding:
            self.history = self._decoding().after_detector(self.history, parity)

    def _corrected(self, parity: bool, origin: Origin) -> bool:
        self.require_no_operator("decodes", origin)
        if not self._decoding:
            message = "`corrected` needs the error model of a whole program"
            raise Error("target", message, origin.place, help="put the experiment in a file, and use `qlc run`")
        self.history, flip = self._decoding().after_correction(self.history, origin.place)
        return parity ^ flip

    def trace(self, text: str, origin: Origin, show: Show) -> Callee:
        return Remark(origin, text, show) if self.listener else super().trace(text, origin, show)

    def dump(self, origin: Origin) -> Callee:
        return Remark(origin) if self.listener else super().dump(origin)

    def check_uncomputed(self, wires: Iterable[Wire], origin: Origin) -> None:
        self.buffer += [Gate(self._promise(origin), (wire,), (), origin) for wire in wires]

    def run_to_decision(self, state: State) -> State:
        """Run until a bit is needed. An operator starts once all bits are known, and cannot measure, so never stops."""
        started: list[tuple[Operator, Frame, int]] = []
        while True:
            callee, argument, k = state = self.run(state)
            if callee is STOP and started:
                operator, k, position = started.pop()
                state = k.returning(self.finish(operator, position, argument))
            elif isinstance(callee, Builtin) and callee.name == "noiseless":
                function, argument = argument.items
                self.noise, state = None, State(function, argument, Frame(self._end_of_noiseless, k, k.origin))
            elif self.unknown or not isinstance(callee, Builtin):
                return state
            elif isinstance(callee, Remark) and self.listener:
                if callee.name == "dump" and self.buffer and not started:
                    return state
                self.listener(callee, argument)
                state = k.returning(argument if callee.name == "dump" else None)
            elif callee.name == "corrected":
                state = k.returning(self._corrected(argument, k.origin))
            elif callee.is_oracle:
                state = k.returning(self.oracle(Oracle(callee, argument, k.origin), k))
            else:
                started.append((operator := Operator(callee, argument, k.origin), k, len(self.buffer)))
                self.begin(callee.name, callee.span, k)
                state = operator.call

    def finish(self, operator: Operator, position: int, result: Value) -> Value:
        self.operators.pop().ancillas.close()
        self.spend(4 * (len(self.buffer) - position))
        gates = [(None, gate) for gate in self.ops[position:]]
        rewritten, value = self.rewritten(operator, gates, operator.places(result), None)
        self.buffer[position:] = [gate for _, gate in rewritten]
        return value

    def oracle(self, oracle: Oracle, k: Frame) -> Value:
        key = self._normalizer.classical(oracle.function).key, len(oracle.inputs)
        if key not in self._functions:
            self._functions[key] = self.tabulate(self, oracle, k)
        self.emit(oracle.gate(self._functions[key]))
        return oracle.argument
