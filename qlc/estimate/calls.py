"""Evaluates each call once for each shape, and both arms of each measured branch (abstract interpretation)."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from qlc.estimate import costs
from qlc.estimate.costs import Cost
from qlc.estimate.machine import CountingMachine, Tally, price
from qlc.estimate.roles import Roles
from qlc.estimate.shapes import Either, Shape, Shapes, joined
from qlc_runtime.base.errors import Error
from qlc_runtime.base.trampoline import Trampoline, run_trampoline
from qlc_runtime.ir.data import ABSENT, Pair, Value, Wire
from qlc_runtime.ir.gates import SWAP
from qlc_runtime.ir.origin import Origin
from qlc_runtime.machine.control import STOP, Builtin, Closure, Code, Fork, State, last_frame
from qlc_runtime.machine.services import Discarded

_STEPS_PER_CALL = 20


class Summary(NamedTuple):
    result: Shape
    """That of `ABSENT` if the call does not return."""
    wires: tuple[Wire, ...]
    """The wires of the result, where wires have numbers. Those of the call are 1, 2 and so on."""
    cost: Cost
    peak: int


class Calls:
    """The core of the driver. Subclasses say what a function costs, and what an operator does."""

    def __init__(self, machine: CountingMachine, roles: Roles) -> None:
        self.machine, self.roles, self.shapes = machine, roles, Shapes(machine.spend)
        self.nothing = Summary(self.shapes.of(ABSENT), (), {}, 0)
        self.summaries: dict[object, Summary] = {}
        self.forks = 0
        """The measured branches that are open."""
        self.failure: Error | None = None
        """The last error that has ended a path."""
        self.notes: dict[str, None] = {}
        self.origin = machine.entry
        self.calling: tuple[Value, int] = None, 0
        """The latest call, and the qubits that its caller keeps."""
        machine.stops = roles.remembered

    def summary(self, call: Shape, origin: Origin) -> Trampoline[Summary]:
        raise NotImplementedError

    def operator(self, builtin: Builtin, argument: Value, origin: Origin) -> Trampoline[Value]:
        raise NotImplementedError

    def labels(self, shape: Shape) -> tuple[Wire, ...]:
        return tuple(map(Wire, range(1, shape.places + 1))) if self.machine.numbers_wires else ()

    def value(self, shape: Shape, wires: tuple[Wire, ...]) -> Value:
        return self.shapes.filled(shape, wires) if wires else shape.value

    def wires(self, value: Value) -> tuple[Wire, ...]:
        return self.shapes.wires(value) if self.machine.numbers_wires else ()

    def evaluated(self, call: Shape, origin: Origin) -> Trampoline[Summary]:
        """Run a closure on its argument, which are the parts of `call`. A path that fails keeps its cost."""
        machine, outer = self.machine, self.machine.tally
        machine.spend(_STEPS_PER_CALL)
        callee, argument = self.value(call, self.labels(call)).parts
        tally = machine.tally = Tally(call.qubits)
        tally.live -= self.roles.dropped(callee.code, call.parts[1])
        state, value = State(callee, argument, last_frame(origin)), ABSENT
        try:
            while state.callee is not STOP:
                if type(state.callee) is Closure:
                    state = machine.advance(state)
                callee, argument, k = state
                if callee is STOP:
                    break
                self.origin = k.origin
                if type(callee) is Fork:
                    arms = [Pair(arm, None) for arm in (callee.then, callee.otherwise)]
                    result = yield from self.branch(arms, k.origin, is_last=k.is_last)
                elif isinstance(callee, Builtin):
                    result = yield from self.operator(callee, argument, k.origin)
                else:
                    result = yield from self.call(callee, argument, k.origin, is_last=k.is_last)
                if result is ABSENT:
                    break
                state = k.returning(result)
            value = state.argument if state.callee is STOP else ABSENT
        except Discarded:
            pass
        except Error as error:
            if error.code != "evaluation":
                raise
            self.failure = error
        finally:
            machine.tally = outer
        return Summary(self.shapes.of(value), self.wires(value), tally.cost, tally.peak)

    def call(self, callee: Value, argument: Value, origin: Origin, *, is_last: bool = False) -> Trampoline[Value]:
        """Add a call to the tally, and return its result. At a call that `is_last`, all other qubits are dropped."""
        if type(callee) is Either:
            return (yield from self.branch([Pair(each, argument) for each in callee.parts], origin, is_last=is_last))
        shape = self.shapes.of(call := Pair(callee, argument))
        self.calling = call, 0 if is_last else self.machine.tally.live - shape.qubits
        found: Summary = yield self.summary(shape, origin)
        self.add(found, shape.qubits, is_last=is_last)
        return self.result(found, call)

    def add(self, found: Summary, held: int, *, is_last: bool) -> None:
        tally = self.machine.tally
        others = 0 if is_last else max(tally.live - held, 0)
        tally.peak, tally.live = max(tally.peak, others + found.peak), others + found.result.qubits
        if found.cost:
            costs.add(tally.cost, found.cost)

    def result(self, found: Summary, call: Value) -> Value:
        """Return the result of a summary on the wires of a call. One that was an ancilla inside gets a new number."""
        if not found.wires:
            return found.result.value
        actual = defaultdict(self.machine.fresh_wire, enumerate(self.shapes.wires(call), 1))
        return self.shapes.filled(found.result, tuple(map(actual.__getitem__, found.wires)))

    def branch(self, arms: Sequence[Pair], origin: Origin, *, is_last: bool) -> Trampoline[Value]:
        """Make several calls, of which a measurement chooses one."""
        machine, stops, shapes = self.machine, self.machine.stops, list(map(self.shapes.of, arms))
        self.forks, machine.stops = self.forks + 1, self.roles.remembered_in_branches
        try:
            found: list[Summary] = []
            for shape in shapes:
                found.append((yield self.summary(shape, origin)))
        finally:
            self.forks, machine.stops = self.forks - 1, stops
        value, exchanges = ABSENT, list[Wire]()
        for each, arm in zip(found, arms, strict=True):
            value = run_trampoline(joined(value, self.result(each, arm), exchanges))
        cost, peak = costs.costlier(each.cost for each in found), max(each.peak for each in found)
        result = self.shapes.of(value)
        self.add(Summary(result, (), cost, peak), max(shape.qubits for shape in shapes), is_last=is_last)
        machine.count(*price(SWAP, (), machine.controls), len(exchanges))
        return value if machine.numbers_wires else result.value

    def note(self, code: Code, text: str) -> None:
        span = self.origin.place if not code.span or code.span.source.library else code.span
        self.notes[f"`{code.name}` at {span.source.name}:{span.line}:{span.column} {text}"] = None
