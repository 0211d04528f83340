"""Unrolls `repeat` by copying the operations of one iteration, in place of evaluating the others.

An iteration never sees its number. So if it returns the value that it got, but for the wires, each later one would
write the same operations again, on the wires that it is given, and with qubits and bits of its own. In a measured arm,
and under `adjoint` or `ctrl`, every iteration is evaluated.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import cast

from qlc.stage.path_conditions import PathCondition
from qlc.stage.shapes import Choice
from qlc.stage.symbolic import SymbolicMachine
from qlc.stage.tape import to_circuit
from qlc.stage.threads import Worklist
from qlc_runtime.ir.circuit import Gate, Measure, Op, walk
from qlc_runtime.ir.data import Sum, Value, Wire, are_alike, same_constant
from qlc_runtime.ir.effects import used_wires, written_bits
from qlc_runtime.ir.formula import Clbit, Substitution
from qlc_runtime.ir.rewriting import rewire
from qlc_runtime.machine.control import Bundle, Frame, State
from qlc_runtime.machine.services import OutOfSteps

_STEPS_PER_OPERATION = 2


class Replays:
    def __init__(self, machine: SymbolicMachine, worklist: Worklist) -> None:
        self._machine, self._worklist = machine, worklist
        self._iterations: Counter[object] = Counter()

    def after_iteration(self, path: PathCondition, state: State) -> State:
        """Return the call of `repeat` to go on from. A failed attempt is repeated after twice as many iterations."""
        machine, (callee, arguments, k), last = self._machine, state, state.k.call
        count, function, value = arguments.items
        self._iterations[recursion := (function, k.callee, k.below)] += 1
        if type(count) is not int or count < 2 or self._iterations[recursion].bit_count() > 1:
            return state
        if not last or path is not machine.scope or not self._stands_alone(last.position):
            return state
        _, last_function, last_value = last.argument.items
        if last_function is not function or (following := self._following(last_value, value)) is None:
            return state
        body = to_circuit(machine.buffer[last.position :], following)
        if not self._can_be_copied(body, following.values(), last.position):
            return state
        places = self._copy(body, following, count, k)
        value = machine.shapes.renamed(value, places) if places else value
        return State(callee, Bundle((0, function, value)), k.without_note())

    def _stands_alone(self, start: int) -> bool:
        """Whether the tape from there on is one thread's, has lost no shot, and will not be inverted or controlled."""
        machine = self._machine
        return start >= self._worklist.since and machine.lost_since(start).shots is False and not machine.operators

    def _following(self, before: Value, after: Value) -> dict[Wire, Wire] | None:
        """Map each wire of a value to the one in its place an iteration later, if nothing else has changed."""
        following: dict[Wire, Wire] = {}
        todo = [(before, after)]
        while todo:
            old, new = todo.pop()
            self._machine.spend(1)
            if type(old) is Wire is type(new):
                following[old] = new
            elif old is new or same_constant(old, new):
                continue
            elif are_alike(old, new) and not _has_alternatives(old):
                todo += zip(old.parts, new.parts, strict=True)
            else:
                return None
        return {wire: following.get(wire, wire) for wire in self._machine.shapes.wires(before)}

    def _can_be_copied(self, body: Sequence[Op], results: Iterable[Wire], start: int) -> bool:
        """Rule out an oracle, which may hold the iteration's bits, and reuse of a wire measured just before."""
        if written_bits(body) and any(type(op) is Gate and (op.kind.base or op.kind).function for op in walk(body)):
            return False
        earlier = self._machine.buffer[start - 1]
        return not (type(earlier) is Measure and earlier.wire in (*used_wires(body), *results))

    def _copy(self, body: Sequence[Op], following: dict[Wire, Wire], count: int, k: Frame) -> dict[Wire, Wire]:
        """Append `count` copies, and return where each of the original's result wires is after the last."""
        machine, bits = self._machine, written_bits(body)
        own = [Wire(wire) for wire in sorted({*used_wires(body), *following.values()} - following.keys())]
        try:
            machine.spend(count * (1 + len(following) // 8 + _STEPS_PER_OPERATION * len(walk(body))))
        except OutOfSteps:
            raise OutOfSteps(machine.place(k)) from None
        machine.enter(machine.scope)
        places = {wire: wire for wire in following.values()}
        for _ in range(count):
            places = {given: places[result] for given, result in following.items()}
            places |= {wire: machine.fresh_wire() for wire in own}
            if machine.names:
                machine.names |= {places[wire]: machine.names[wire] for wire in own if wire in machine.names}
            fresh_bits = Substitution({bit: Clbit() for bit in bits})
            machine.buffer += rewire(body, cast(dict[int, int], places).__getitem__, fresh_bits)
        machine.enter(machine.scope)
        return {wire: places[wire] for wire in following.values()}


def _has_alternatives(value: Value) -> bool:
    """Whether a value has measured alternatives, which need not share wires in the same way after each iteration."""
    return type(value) is Choice or (isinstance(value, Sum) and type(value.is_left) is not bool)
