"""Stages a job sequence in pieces, each of which ends where no qubit is live and a measured bit decides a branch.

Hardware forgets its qubits between jobs, so those are the only places where a host can take over.
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import count

from qlc.stage.path_conditions import PathCondition, Thread
from qlc.stage.regions import Region
from qlc.stage.shapes import Choice
from qlc.stage.stager import Limits, Stager
from qlc.stage.symbolic import SymbolicMachine
from qlc.stage.tape import to_circuit
from qlc.stage.unknown.bdd import BddNode, Truth, formula
from qlc.stage.unknown.numbers import Unknown
from qlc_runtime.base.arithmetic import calculate
from qlc_runtime.base.errors import Refusal
from qlc_runtime.base.trampoline import Trampoline, each, run_trampoline
from qlc_runtime.engines.host.returned import with_outcomes
from qlc_runtime.ir.circuit import Detector, Measure
from qlc_runtime.ir.data import Compound, Sum, Value, either, returned_wires
from qlc_runtime.ir.flat import Expression, FlatCircuit, Node
from qlc_runtime.ir.formula import Clbit
from qlc_runtime.ir.origin import Origin
from qlc_runtime.ir.verifier import verified
from qlc_runtime.machine.control import STOP, Fork, Frame, State, returning, stopped
from qlc_runtime.machine.machine import Machine

_END = returning("end", lambda value: value)


def before_the_end(k: Frame) -> Frame:
    """A continuation under which no branch is in tail position, so that each is joined before the program goes on."""
    return Frame(_END, k, k.origin)


class NeedsDecoder(Refusal):
    """A program for a job sequence calls `corrected`."""


class _WithoutDecoder(SymbolicMachine):
    def corrected(self, parity: Truth, origin: Origin) -> Truth:
        message = "`corrected` needs the whole program in one circuit, and this one takes a sequence of jobs"
        raise NeedsDecoder("target", message, origin.place, help="`--unroll N` makes one circuit")


class Segment:
    """A circuit, whose value is a list of bits, and the state that the program is in after it."""

    def __init__(self, host: Machine[None], state: State) -> None:
        machine = _WithoutDecoder(host.program, host.steps_left, like=host)
        region = _UntilIdle(Stager(machine, Limits(fuel=host.steps_left, may_loop=False)))
        try:
            ended = run_trampoline(region.run(Thread(machine.scope, state)))
        finally:
            host.bind_services()
        callee, argument, k = ended[0].state if ended else stopped(None)
        machine.enter(machine.scope)
        if callee is STOP:
            bits = {wire: Clbit() for wire in returned_wires(argument)}
            machine.buffer += [Measure(wire, bit, host.entry) for wire, bit in bits.items()]
            argument = with_outcomes(argument, {wire: machine.bdd.variable(bit) for wire, bit in bits.items()})
        self.after = State(callee, argument, k)
        self.steps_left = machine.steps_left
        self.discarded = machine.lost.discarded
        self.bits = _bits_in([*self.after, self.discarded])
        nodes = [*(Node("bit", place=n) for n in range(len(self.bits))), Node("list", tuple(range(len(self.bits))))]
        value = Expression(nodes, [formula(bit) for bit in self.bits])
        tape = [each for each in machine.buffer if type(each) is not Detector]
        flat = FlatCircuit(to_circuit(tape, ()), (), (), value, False, False, 0, count(machine.wires))
        self.flat = verified(flat.replace(origin=host.entry), "the stager")

    def state(self, outcome: Sequence[int]) -> State | None:
        """The state after a shot, in which nothing is unknown any more, or None if the shot is discarded."""
        known = _Outcome({bit: bool(value) for bit, value in zip(self.bits, outcome, strict=True)})
        if known.holds(self.discarded):
            return None
        callee, argument, k = run_trampoline(each(map(known.concrete, self.after)))
        return State(callee.arm(callee.bit) if type(callee) is Fork else callee, argument, k)


class _Outcome:
    def __init__(self, bits: dict[BddNode, bool]) -> None:
        self.bits = bits
        self.done: dict[Compound | Unknown, Value] = {}

    def holds(self, bit: Truth) -> bool:
        return self.bits[bit] if isinstance(bit, BddNode) else bit

    def concrete(self, value: Value) -> Trampoline[Value]:
        if not isinstance(value, Compound | Unknown):
            return self.holds(value) if isinstance(value, BddNode) else value
        if value not in self.done:
            self.done[value] = yield from self.settle(value)
        return self.done[value]

    def settle(self, value: Compound | Unknown) -> Trampoline[Value]:
        match value:
            case Unknown("if", (bit, then, otherwise)):
                return (yield self.concrete(then if self.holds(bit) else otherwise))
            case Unknown(operation, operands):
                return calculate(operation, *(yield each(map(self.concrete, operands))))
            case Choice(options=options):
                chosen = next((option for option in options if self.holds(option.bit)), options[-1])
                return (yield self.concrete(chosen.closure))
            case Sum():
                tag = self.holds(value.is_left)
                payload = yield self.concrete(value.left if tag else value.right)
                return either(tag, payload, payload)
        return value.with_parts((yield each(map(self.concrete, value.parts))))


class _UntilIdle(Region):
    def decide(self, path: PathCondition, callee: Fork | Choice, argument: Value, k: Frame) -> Trampoline[State | None]:
        if any(map(self.machine.shapes.quantum, [callee, argument, *[frame.callee for frame in k.frames()]])):
            return (yield from super().decide(path, callee, argument, k))
        self.worklist.ended.append(Thread(path, State(callee, argument, k)))
        return None


def _bits_in(todo: list[Value]) -> list[BddNode]:
    bits: dict[BddNode, None] = {}
    seen: set[Compound | Unknown] = set()
    while todo:
        value = todo.pop()
        if isinstance(value, BddNode):
            bits[value] = None
        elif isinstance(value, Compound | Unknown) and value not in seen:
            seen.add(value)
            todo += value.operands if isinstance(value, Unknown) else value.parts
    return list(bits)
