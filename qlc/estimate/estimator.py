"""The whole driver: operators, `within` and `costs_alike`, and the figures of a program."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import product

from qlc.estimate import costs
from qlc.estimate.definitions import Definitions
from qlc.estimate.functions import Functions
from qlc.estimate.machine import CountingMachine, Tally, price
from qlc.estimate.roles import Roles
from qlc.estimate.shapes import Either, Shape
from qlc.estimate.unknowns import MEASURED, Numbers, pinned
from qlc.stage.stage import tabulate_for_host
from qlc_runtime.base.errors import Error
from qlc_runtime.base.record import Record
from qlc_runtime.base.trampoline import Trampoline, run_trampoline
from qlc_runtime.ir.data import ABSENT, Pair, Sum, Value
from qlc_runtime.ir.gates import SWAP, GateKind
from qlc_runtime.ir.origin import Origin
from qlc_runtime.ir.unitary import swaps
from qlc_runtime.ir.value_types import ValueType
from qlc_runtime.machine.control import Builtin, Bundle, Code, last_frame
from qlc_runtime.machine.operators import Operator, Oracle
from qlc_runtime.machine.program import HostProgram
from qlc_runtime.machine.services import OutOfSteps

_MOST_CASES = 256
_WAYS_OUT = (
    "if calls differ only in constants that do not change their cost, say so with `costs_alike`; or raise `--max-steps`"
)


class Estimate(Record):
    qubits: int
    cost: costs.Cost
    notes: Sequence[str]


def estimate(
    program: HostProgram, inputs: Sequence[ValueType], max_steps: int, definitions: Definitions | None = None
) -> Estimate:
    """Count a program. With its `definitions`, the cost has the share of each."""
    machine = CountingMachine(program, max_steps)
    driver = _Estimator(machine, Roles(program, machine.codes, definitions))
    try:
        callee, argument, k = machine.start(inputs)
        found = run_trampoline(driver.evaluated(driver.shapes.of(Pair(callee, argument)), k.origin))
    except OutOfSteps:
        error = Error("limit", "this has too many different calls to count", driver.origin.place, help=_WAYS_OUT)
        error._calls = driver.origin.calls[1:]
        raise error from None
    if found.result is driver.nothing.result:
        help = "".join(driver.notes) or "`postselect` discards every shot"
        raise driver.failure or Error("limit", "this program gives no result", program.span, help=help)
    if definitions:
        costs.attribute(found.cost, definitions.entry, is_call=False)
    return Estimate(found.peak, found.cost, list(driver.notes))


class _Estimator(Functions):
    def __init__(self, machine: CountingMachine, roles: Roles) -> None:
        super().__init__(machine, roles)
        self._oracles: dict[tuple[Shape, str, int], GateKind] = {}
        self._with_unknowns: set[Shape] = set()

    def call(self, callee: Value, argument: Value, origin: Origin, *, is_last: bool = False) -> Trampoline[Value]:
        role = self.roles.named.get(callee.code)
        if role == "costs_alike" and type(argument.items[1]) is not Either:
            return self._alike(callee.code, argument, origin, is_last)
        if role == "within" and self.machine.controls:
            return self._within(callee, argument, origin)
        if callee.code.group and len(cases := _cases(argument)) > 1:
            return self.branch([Pair(callee, case) for case in cases], origin, is_last=is_last)
        return super().call(callee, argument, origin, is_last=is_last)

    def _alike(self, code: Code, arguments: Bundle, origin: Origin, is_last: bool) -> Trampoline[Value]:
        """Count a call as the first with its place, key and qubits. The numbers in its result are then unknown."""
        key, function, x = arguments.items
        machine, call = self.machine, Pair(function, x)
        held = self.shapes.of(call)
        alike = (
            machine.call_site,
            self.shapes.of(key),
            self.shapes.without_numbers(held.parts[1]),
            held.qubits,
            machine.controls,
        )
        if found := self.summaries.get(label := (*alike, machine.numbers_wires)):
            if found.result in self._with_unknowns:
                self.origin = origin
                self.note(code, "returns numbers, which count as unknown")
            self.add(found, held.qubits, is_last=is_last)
            return self.result(found, call)
        found = yield self.summary(held, origin)
        if _has_bits(found.result):
            self.origin = origin
            self.note(
                code,
                "has no effect, since its result holds a known bit, an empty list or a constructor without an argument",
            )
        elif self.is_sure and not held.has_counters and found.result is not self.nothing.result:
            self.summaries[label] = found._replace(result=(erased := self.shapes.without_numbers(found.result)))
            self._with_unknowns.update([erased] if erased is not found.result else [])
        self.add(found, held.qubits, is_last=is_last)
        return self.result(found, call)

    def _within(self, within: Value, arguments: Bundle, origin: Origin) -> Trampoline[Value]:
        """Control only the inner function, unless it moves qubits, so that the outer one is undone on others."""
        (outer, inner, x), machine, tally = arguments.items, self.machine, self.machine.tally
        machine.tally = attempt = Tally(tally.live)
        with self._under(0):
            before = yield from self.call(outer, x, origin)
        after = before if before is ABSENT else (yield from self.call(inner, before, origin))
        if after is not ABSENT and self.wires(after) != self.wires(before):
            machine.tally = tally
            return (yield from super().call(within, arguments, origin))
        with self._under(0):
            adjoint = Builtin("adjoint", origin.span)
            result = after if after is ABSENT else (yield from self.operator(adjoint, Bundle((outer, after)), origin))
        machine.tally = tally
        machine.count(attempt.cost, attempt.peak - tally.live)
        tally.live = attempt.live
        return result

    @contextmanager
    def _under(self, controls: int) -> Iterator[None]:
        machine = self.machine
        before = machine.controls, machine.numbers_wires
        machine.controls, machine.numbers_wires = controls, machine.numbers_wires or controls > 0
        try:
            yield
        finally:
            machine.controls, machine.numbers_wires = before

    def operator(self, builtin: Builtin, argument: Value, origin: Origin) -> Trampoline[Value]:
        machine = self.machine
        if builtin.name == "corrected":
            return MEASURED
        if builtin.is_oracle:
            return self._oracle(Oracle(builtin, argument, origin))
        operator = Operator(builtin, argument, origin)
        shape, was_numbered = self.shapes.of(operator.argument), machine.numbers_wires
        machine.begin(builtin.name, builtin.span, last_frame(origin))
        try:
            with self._under(machine.controls + (builtin.name == "ctrl")):
                x = operator.argument if was_numbered else self.value(shape, self.labels(shape))
                if (result := (yield from self.call(operator.function, x, origin))) is ABSENT:
                    return result
                if self.shapes.of(result).qubits != shape.qubits:
                    raise operator.changes_shape()
                given, returned = self.wires(x), self.wires(result)
                moves = {new: old for old, new in zip(given, returned, strict=False) if new != old}
                if builtin.name == "adjoint" and moves.keys() == set(moves.values()):
                    return self.value(shape, tuple(moves.get(wire, wire) for wire in given))
                machine.count(*price(SWAP, (), machine.controls), len(list(swaps(moves, moves.values()))))
        finally:
            machine.operators.pop()
        return argument.items[1]

    def _oracle(self, oracle: Oracle) -> Value:
        function = self.shapes.of(oracle.function)
        leaves = [pinned(part.value) for part in _parts(function)]
        if not oracle.has_known_size or any(each is MEASURED or type(each) in (Numbers, Either) for each in leaves):
            help = "branch on the measurement outside the oracle, or use `qlc stats`"
            raise Error("limit", "this oracle depends on a measurement", oracle.origin.place, help=help)
        if (key := (function, oracle.name, len(oracle.inputs))) not in self._oracles:
            self._oracles[key] = oracle.gate(tabulate_for_host(self.machine, oracle, last_frame(oracle.origin))).kind
        self.machine.count(*price(self._oracles[key], (), self.machine.controls))
        return oracle.argument


def _cases(argument: Value) -> list[Value]:
    """Return the arguments of a recursive call for each value of the measured numbers among them, if those are few."""
    items = argument.items if type(argument) is Bundle else [argument]
    if Numbers not in map(type, items):
        return []
    options = [sorted(item.values) if type(item) is Numbers and item.values else [item] for item in items]
    if math.prod(map(len, options)) > _MOST_CASES:
        return []
    return [Bundle(case) if type(argument) is Bundle else case[0] for case in product(*options)]


def _parts(root: Shape) -> list[Shape]:
    found, seen = [root], {root}
    for shape in found:
        found += [part for part in dict.fromkeys(shape.parts) if part not in seen]
        seen.update(shape.parts)
    return found


def _has_bits(root: Shape) -> bool:
    """Whether a result holds a known bit, other than a tag or the end of a list."""
    parts = _parts(root)
    cells = {part.parts[2] for part in parts if isinstance(part.value, Sum) and type(part.parts[2].value) is Pair}

    def data(shape: Shape) -> Sequence[Shape]:
        return shape.parts[1:] if isinstance(shape.value, Sum) else shape.parts[:1] if shape in cells else shape.parts

    return any(type(each.value) is bool for each in (root, *(each for part in parts for each in data(part))))
