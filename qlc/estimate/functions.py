"""What a function costs: each shape is counted once, a measured loop for one iteration, and a counted one at once."""

from __future__ import annotations

import math
from collections import defaultdict
from functools import partial, reduce

from qlc.estimate import costs, recursion
from qlc.estimate.calls import Calls, Summary
from qlc.estimate.costs import RECURSIONS, total
from qlc.estimate.machine import CountingMachine
from qlc.estimate.roles import Roles
from qlc.estimate.shapes import Shape
from qlc.estimate.unknowns import Counter, NotUniform, Stretch
from qlc_runtime.base.trampoline import Trampoline, call, run_trampoline
from qlc_runtime.ir.data import Value, Wire
from qlc_runtime.ir.origin import Origin
from qlc_runtime.machine.control import Callee
from qlc_runtime.machine.services import OutOfSteps

_MOST_RETRIES = 500
"""A recursion that measurements steer, and whose arguments do not shrink, is taken for a loop at this depth."""
_DEEPEST, _MOST_WIDENINGS = 250_000, 8


class _Active:
    """A call of a recursive function that has not returned."""

    __slots__ = ("call", "context", "depth", "first_try", "forks", "in_a_row", "later", "retries", "stand_in")

    def __init__(self, call: Shape, context: object, depth: int, forks: int, outer: _Active | None) -> None:
        self.call, self.context, self.depth, self.forks = call, context, depth, forks
        self.in_a_row: int = outer.in_a_row + 1 if outer else 0
        self.retries: int = outer.retries if outer else 0
        self.first_try: _Active = outer.first_try if outer and outer.retries else outer or self
        self.stand_in: Summary | _Skip | None = None
        """What its recursive calls get, in place of being evaluated."""
        self.later: list[Shape]
        """In a loop, those calls."""


class _IsALoop(Exception):
    def __init__(self, start: _Active) -> None:
        self.start = start


class _Skip:
    """An attempt to count a stretch of iterations as one."""

    def __init__(self) -> None:
        self.stretch, self.last = Stretch(), 0
        self.general: Shape
        self.following: Shape
        """The call of any iteration, and of the next."""
        self.rest: Summary | None = None
        """What the recursive call gives."""
        self.given: tuple[Wire, ...] = ()
        self.held = 0
        """The wires of the recursive call, and how many qubits an iteration keeps while that runs."""


class Functions(Calls):
    def __init__(self, machine: CountingMachine, roles: Roles) -> None:
        super().__init__(machine, roles)
        self._active: dict[object, list[_Active]] = defaultdict(list)
        self._open: dict[object, _Active] = {}
        self._loops: set[object] = set()
        self._depth = 0
        self._assumed = math.inf
        """The depth of the outermost call whose stand-in has been used. What depends on one is not remembered."""

    def summary(self, shape: Shape, origin: Origin) -> Trampoline[Summary]:
        machine, code = self.machine, shape.parts[0].value.code
        context = machine.controls, machine.numbers_wires, bool(machine.operators)
        if found := self.summaries.get(key := (shape, context)):
            return found
        if self._depth > _DEEPEST:
            raise OutOfSteps
        assumed, self._assumed, self._depth = self._assumed, math.inf, self._depth + 1
        try:
            found = yield from (self._recursive(shape, context, origin) if code.group else self.body(shape, origin))
        finally:
            self._depth -= 1
            is_sure, self._assumed = self._assumed > self._depth, min(assumed, self._assumed)
            self._assumed = self._assumed if self._assumed <= self._depth else math.inf
        if is_sure:
            self.summaries[key] = found
        return found

    @property
    def is_sure(self) -> bool:
        """Whether the current call has used no stand-in so far."""
        return self._assumed == math.inf

    def body(self, shape: Shape, origin: Origin) -> Trampoline[Summary]:
        found = yield from self.evaluated(shape, origin)
        if owner := self.roles.owners.get(shape.parts[0].value.code):
            costs.attribute(found.cost, owner[0], is_call=owner[1])
        return found

    def _recursive(self, shape: Shape, context: object, origin: Origin) -> Trampoline[Summary]:
        # A `repeat` within the function of another is no iteration of it, so the functions tell recursions apart.
        callee, argument = shape.parts
        functions = [each for each in (argument, *argument.parts) if isinstance(each.value, Callee)]
        stack = self._active[family := (callee, *map(self.shapes.without_numbers, functions))]
        outer = stack[-1] if stack else None
        if outer and outer.stand_in and (found := (yield from self._stood_in(outer, shape, context, origin))):
            return found
        if same := self._open.get((shape, context)):
            if isinstance(same.stand_in, Summary):
                self._assumed = same.depth
                return same.stand_in
            raise _IsALoop(same)
        active = _Active(shape, context, self._depth, self.forks, outer)
        if outer and self.forks > outer.forks and not recursion.has_shrunk(outer.call, shape):
            active.retries += 1
            if active.retries > (1 if family in self._loops else _MOST_RETRIES):
                self._loops.add(family)
                raise _IsALoop(active.first_try)
        stack.append(self._open.setdefault((shape, context), active))
        try:
            is_due = active.in_a_row > 1 and active.in_a_row.bit_count() == 1
            before = outer.call if outer and is_due and outer.call.size == shape.size else None
            if before and (found := (yield from self._skipped(before, active, origin))):
                return found
            return (yield from self.body(shape, origin))
        except _IsALoop as loop:
            if loop.start is not active:
                raise
            return (yield from self._one_iteration(active, origin))
        finally:
            del self._open[shape, context], stack[-1]

    def _one_iteration(self, active: _Active, origin: Origin) -> Trampoline[Summary]:
        """Count a loop once. Its recursive calls cost nothing, and return what the loop does.

        What changes from one iteration to the next is widened until it stands for them all, so that the iteration is
        the costliest, and what follows the loop can go every way.
        """
        rest, ending = self.nothing, "runs for a number of iterations that is not known"
        for _ in range(_MOST_WIDENINGS):
            active.stand_in, active.later = rest._replace(cost={}, peak=0), []
            found = yield from self.body(active.call, origin)
            general = reduce(self.shapes.widened, active.later, active.call)
            result = self.shapes.widened(rest.result, found.result)
            if general is active.call and result is rest.result:
                break
            wires = found.wires if result.places == found.result.places else self.labels(result)
            active.call, rest = general, found._replace(result=result, wires=wires)
        else:
            ending += f", on data that grows and is followed for {_MOST_WIDENINGS} of them"
        self.origin, ending = origin, "never ends" if rest.result is self.nothing.result else ending
        self.note(active.call.parts[0].value.code, f"{ending}; one iteration of it is counted")
        return found._replace(result=rest.result, wires=rest.wires)

    def _stood_in(self, outer: _Active, shape: Shape, context: object, origin: Origin) -> Trampoline[Summary | None]:
        if isinstance(skip := outer.stand_in, Summary):
            if shape is not outer.call and (self.forks <= outer.forks or recursion.has_shrunk(outer.call, shape)):
                return None
            self._assumed = outer.depth
            outer.later.append(shape)
            return skip
        assert skip
        if not shape.has_counters:
            return None
        if shape is not skip.following or context != outer.context or skip.stretch.last == math.inf:
            raise NotUniform(skip.stretch)
        given, held = self.wires(self.calling[0]), self.calling[1]
        if not skip.rest:
            skip.last, outer.in_a_row = int(skip.stretch.last), -1
            rest = yield from call(self.summary(self._at(skip, skip.last + 1, is_known=True), origin))
            skip.rest = rest._replace(cost=rest.cost | {total(RECURSIONS): 1})
        if skip.given not in ((), given):
            raise NotUniform(skip.stretch)
        skip.given, skip.held, self._assumed = given, max(skip.held, held), min(self._assumed, outer.depth)
        return skip.rest

    def _at(self, skip: _Skip, iteration: int, *, is_known: bool = False) -> Shape:
        def leaf(value: Value) -> Value:
            if type(value) is not Counter or value.stretch is not skip.stretch:
                return value
            first = value.first + iteration * value.step
            return first if is_known else value._replace(first=first)

        return self.shapes.mapped(skip.general, leaf, lambda part: part.has_counters)

    def _skipped(self, before: Shape, active: _Active, origin: Origin) -> Trampoline[Summary | None]:
        """Count all iterations that go the same way as this one, by running one in which the ints are counters.

        Its recursive call is made for the first iteration after those. It is then run again around its own result, and
        the difference is what an iteration adds.
        """
        skip, in_a_row = _Skip(), active.in_a_row
        active.stand_in = skip
        try:
            skip.general = self.shapes.of(run_trampoline(recursion.with_counters(before, active.call, skip.stretch)))
            skip.following = self._at(skip, 1)
            once = yield from self.body(skip.general, origin)
            rest, last = skip.rest, skip.last
            if not rest or once.result is not rest.result or once.cost.get(total(RECURSIONS)) != 1:
                return None
            skip.rest = once
            twice = yield from self.body(skip.general, origin)
            if skip.stretch.last < last:
                return None
            cost = costs.add(costs.add(dict(once.cost), twice.cost, last), once.cost, -last)
            del cost[total(RECURSIONS)]
            return Summary(once.result, self._wires_after(skip, rest, once), cost, once.peak + last * skip.held)
        except NotUniform as refusal:
            if refusal.args[0] is not skip.stretch:
                raise
            return None
        finally:
            active.stand_in, active.in_a_row = None, in_a_row

    def _wires_after(self, skip: _Skip, rest: Summary, once: Summary) -> tuple[Wire, ...]:
        """Each iteration permutes the wires on its way in, and again on its way out."""
        if not once.wires:
            return ()
        labels, places = self.labels(skip.general), partial(recursion.places, stretch=skip.stretch)
        inward, middle = places(skip.given, labels), places(rest.wires, labels)
        outward = places(once.wires, [skip.given[place] for place in middle])
        inward, outward = (recursion.power(each, skip.last + 1) for each in (inward, outward))
        return tuple(labels[inward[middle[place]]] for place in outward)
