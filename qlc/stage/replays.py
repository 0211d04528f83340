"""Unrolls `repeat` by copying the operations of one iteration, in place of evaluating the others.

An iteration never sees its number. So if it returns the value that it got, but for the wires, each later one would
write the same operations again, on the wires that it is given, and with qubits and bits of its own. In a measured arm,
and under `adjoint` or `ctrl`, every iteration is evaluated.

The rounds of a code also pass on bits, such as the last syndrome. Such an iteration is *generalised*: it is staged once
more, with a new variable for each of those bits, and each copy substitutes its own. That forgets how the bits are
related, so it is done only for detectors, and for a target that keeps `repeat` as a loop.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import TypeAlias, cast

from qlc.stage.join import Returned
from qlc.stage.path_conditions import PathCondition, Tape, Thread, tail_call
from qlc.stage.shapes import Choice
from qlc.stage.symbolic import SymbolicMachine
from qlc.stage.tape import to_circuit
from qlc.stage.threads import Worklist
from qlc.stage.unknown.bdd import BddNode, formula
from qlc_runtime.base.record import Record
from qlc_runtime.base.trampoline import Trampoline, each, run_trampoline
from qlc_runtime.ir.circuit import Assign, Detector, Gate, Measure, Move, Op, While, walk
from qlc_runtime.ir.data import Compound, Pair, Sum, Value, Wire, are_alike, same_constant
from qlc_runtime.ir.effects import used_wires, written_bits
from qlc_runtime.ir.formula import Clbit, Condition, Formula, NumericRegister, Substitution
from qlc_runtime.ir.origin import Origin
from qlc_runtime.ir.rewriting import rewire
from qlc_runtime.machine.control import Bundle, Frame, State
from qlc_runtime.machine.services import OutOfSteps

_STEPS_PER_OPERATION = 2
_Values: TypeAlias = dict[Clbit, Condition]


class _Change(Record):
    """What an iteration does to its value."""

    wires: dict[Wire, Wire]
    """For each wire, the one in its place an iteration later."""
    bits: _Values
    """For each variable that changes, its next value."""


class Replays:
    def __init__(
        self, machine: SymbolicMachine, worklist: Worklist, evaluate: Callable[[Thread], Trampoline[Returned | None]]
    ) -> None:
        self._machine, self._worklist, self._evaluate = machine, worklist, evaluate
        self._iterations: Counter[object] = Counter()

    def after_iteration(self, path: PathCondition, state: State) -> Trampoline[State]:
        """Return the call of `repeat` to go on from. A failed attempt is repeated after twice as many iterations."""
        machine, (callee, arguments, k), last = self._machine, state, state.k.call
        count, function, value = arguments.items
        self._iterations[recursion := (function, k.callee, k.below)] += 1
        if type(count) is not int or count < 2 or self._iterations[recursion].bit_count() > 1:
            return state
        if not last or path is not machine.scope or not self._stands_alone(last.position):
            return state
        _, last_function, last_value = last.argument.items
        if last_function is not function:
            return state
        tape, wants_a_loop = machine.buffer[last.position :], machine.keeps_repeats and machine.may_generalise
        if not wants_a_loop and (change := self._change(last_value, value, {})):
            body = to_circuit(tape, change.wires)
            if not self._can_be_copied(body, change.wires.values(), last.position):
                return state
            places, _ = self._copy(body, change, change.wires, {}, count, k)
            value = machine.shapes.renamed(value, {change.wires[given]: wire for given, wire in places.items()})
        elif wants_a_loop or (machine.may_generalise and Detector in map(type, tape)):
            if not (found := (yield from self._generalised(function, value, count, k))):
                return state
            (value,) = found
        else:
            return state
        return State(callee, Bundle((0, function, value)), k.without_note())

    def _generalised(self, function: Value, value: Value, count: int, k: Frame) -> Trampoline[tuple[Value] | None]:
        """Write all `count` iterations from a general one, and return their result, or else None."""
        machine, start = self._machine, len(self._machine.buffer)
        machine.has_generalised = True
        variables: dict[BddNode, Clbit] = {}
        first: _Values = {}

        def variable(bit: BddNode) -> BddNode:
            node = machine.bdd.variable(name := Clbit())
            variables[node], first[name] = name, formula(bit)
            return node

        general = run_trampoline(self._with_bits(value, variable))
        machine.enter(machine.scope)
        result = yield self._evaluate(tail_call(machine.scope, Pair(function, general), k.origin))
        change = result and self._stands_alone(start) and self._change(general, result.value, variables)
        tape = [*machine.buffer[start:], machine.scope]
        machine.rewind(start)
        machine.enter(machine.scope)
        if not change or machine.comparisons.postponed:
            return None
        if not self._can_be_copied(body := to_circuit(tape, change.wires), (), len(machine.buffer)):
            return None
        if machine.keeps_repeats:
            machine.buffer += _as_loop(tape, change, first, count, k.origin)
            return (general,)
        places, last = self._copy(body, change, {wire: wire for wire in change.wires}, first, count, k)
        final = {node: machine.bdd.variable(cast(Formula, last[name])) for node, name in variables.items()}
        value = run_trampoline(self._with_bits(general, final.__getitem__))
        return (machine.shapes.renamed(value, places),)

    def _with_bits(self, value: Value, replace: Callable[[BddNode], BddNode]) -> Trampoline[Value]:
        """Replace each unknown bit that is not part of a measured alternative."""
        self._machine.spend(2)
        if type(value) is BddNode:
            return replace(value)
        if not isinstance(value, Compound) or _has_alternatives(value) or not self._machine.shapes.facts(value).age:
            return value
        return value.with_parts((yield each(self._with_bits(part, replace) for part in value.parts)))

    def _stands_alone(self, start: int) -> bool:
        """Whether the tape from there on is one thread's, has lost no shot, and will not be inverted or controlled."""
        machine = self._machine
        return start >= self._worklist.since and machine.lost_since(start).shots is False and not machine.operators

    def _change(self, before: Value, after: Value, variables: Mapping[BddNode, Clbit]) -> _Change | None:
        """Return how a value has changed in an iteration, if it has only in its wires and in these variables."""
        wires, bits = dict[Wire, Wire](), dict[Clbit, Condition]()
        todo = [(before, after)]
        while todo:
            old, new = todo.pop()
            self._machine.spend(1)
            if type(old) is Wire is type(new):
                wires[old] = new
            elif old is new or same_constant(old, new):
                continue
            elif type(old) is BddNode is type(new) and old in variables:
                bits[variables[old]] = formula(new)
            elif are_alike(old, new) and not _has_alternatives(old):
                todo += zip(old.parts, new.parts, strict=True)
            else:
                return None
        return _Change({wire: wires.get(wire, wire) for wire in self._machine.shapes.wires(before)}, bits)

    def _can_be_copied(self, body: Sequence[Op], results: Iterable[Wire], start: int) -> bool:
        """Rule out an oracle, which may hold the iteration's bits, and reuse of a wire measured just before."""
        if written_bits(body) and any(type(op) is Gate and (op.kind.base or op.kind).function for op in walk(body)):
            return False
        earlier = self._machine.buffer[start - 1]
        return not (type(earlier) is Measure and earlier.wire in (*used_wires(body), *results))

    def _copy(
        self, body: Sequence[Op], change: _Change, places: dict[Wire, Wire], values: _Values, count: int, k: Frame
    ) -> tuple[dict[Wire, Wire], _Values]:
        """Append `count` copies. Return the `places` of the body's given wires, and the `values` of its variables."""
        machine, bits, following = self._machine, written_bits(body), change.wires
        own = [Wire(wire) for wire in sorted({*used_wires(body), *following.values()} - following.keys())]
        try:
            machine.spend(count * (1 + (len(following) + len(values)) // 8 + _STEPS_PER_OPERATION * len(walk(body))))
        except OutOfSteps:
            raise OutOfSteps(machine.place(k)) from None
        machine.enter(machine.scope)
        for _ in range(count):
            places = places | {wire: machine.fresh_wire() for wire in own}
            if machine.names:
                machine.names |= {places[wire]: machine.names[wire] for wire in own if wire in machine.names}
            renamed = Substitution(values | {bit: Clbit() for bit in bits})
            machine.buffer += rewire(body, cast(dict[int, int], places).__getitem__, renamed)
            places = {given: places[result] for given, result in following.items()}
            values = values | {name: renamed(value) for name, value in change.bits.items()}
        machine.enter(machine.scope)
        return places, values


def _as_loop(tape: Tape, change: _Change, first: _Values, count: int, origin: Origin) -> list[Op]:
    """Return a counted loop, at the end of whose body the variables are assigned and the qubits move back."""
    moves = {result: given for given, result in change.wires.items() if result != given}
    ending: list[Op] = [Assign(tuple(change.bits), tuple(change.bits.values()), origin)] if change.bits else []
    ending += [Move(tuple(moves), tuple(moves.values()), origin)] if moves else []
    wires, flag = tuple(change.wires), Clbit()
    loop = While(flag, to_circuit([*tape, *ending], wires), wires, NumericRegister((0, count - 1)), origin)
    return [Assign((flag, *first), (True, *first.values()), origin), loop]


def _has_alternatives(value: Value) -> bool:
    """Whether a value has measured alternatives, which need not share wires in the same way after each iteration."""
    return type(value) is Choice or (isinstance(value, Sum) and type(value.is_left) is not bool)
