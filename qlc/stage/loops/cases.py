"""Case splitting: splits a call by the numbers and closures that measurements in a loop have chosen.

It takes a call and its path condition, and gives calls whose path conditions partition its shots. All that is still
unknown in those is older than the loop, or fits in registers.
"""

from __future__ import annotations

from collections.abc import Iterator

from qlc.stage.loops.strategies import LoopStrategy, NoLoop
from qlc.stage.path_conditions import PathCondition
from qlc.stage.shapes import Choice, rebuilt, size
from qlc.stage.symbolic import SymbolicMachine
from qlc.stage.unknown.bdd import Truth, excludes
from qlc.stage.unknown.forms import TooManyCases
from qlc.stage.unknown.numbers import Unknown, is_parametric
from qlc_runtime.base.trampoline import Trampoline, each, run_trampoline
from qlc_runtime.ir.data import Compound, Pair, Value


class Cases:
    def __init__(self, machine: SymbolicMachine, strategy: LoopStrategy, born: int) -> None:
        self._machine, self._strategy, self._born = machine, strategy, born

    def of(self, path: PathCondition, call: Pair) -> Iterator[tuple[PathCondition, Pair]]:
        todo = [(path, call)]
        while todo:
            path, call = todo.pop()
            chosen = self._first_chosen(call)
            if chosen is None:
                yield path, call
                continue
            for option, bit in reversed(self._options(chosen)):
                if not excludes(path.guard, bit):
                    todo.append((path.narrowed(bit), run_trampoline(self._replaced(call, chosen, option))))

    def _first_chosen(self, call: Pair) -> Unknown | Choice | None:
        todo: list[Value] = [call]
        while todo:
            value = todo.pop()
            self._machine.spend(2)
            if isinstance(value, Unknown):
                if value.age > self._born and not self._strategy.has_register_for(value):
                    return value
            elif isinstance(value, Compound) and self._machine.shapes.facts(value).age > self._born:
                if isinstance(value, Choice) and value.birth.age > self._born:
                    return value
                todo += value.parts
        return None

    def _options(self, chosen: Unknown | Choice) -> list[tuple[Value, Truth]]:
        if isinstance(chosen, Choice):
            return [(closure, bit) for bit, closure in chosen.options]
        if is_parametric(chosen):
            raise NoLoop
        try:
            return list(run_trampoline(self._machine.forms.cases(chosen, self._strategy.most_states)).items())
        except TooManyCases:
            raise NoLoop from None

    def _replaced(self, value: Value, old: Value, new: Value) -> Trampoline[Value]:
        if value is old or not isinstance(value, Compound) or self._machine.shapes.facts(value).age < self._born:
            return new if value is old else value
        self._machine.spend(4 * size(value))
        return rebuilt(value, (yield from each(self._replaced(part, old, new) for part in value.parts)))
