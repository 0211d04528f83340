"""Builds an oracle in several ways, and keeps the cheapest."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from typing import TypeAlias

from qlc.passes.expand.ancillas import uncomputation
from qlc.passes.expand.oracles.from_formula import FormulaOracle
from qlc.passes.expand.oracles.task import Task
from qlc.passes.expand.prices import Prices
from qlc_runtime.ir.circuit import Gate, If, New, Op
from qlc_runtime.ir.formula import BooleanFunction, Clbit, Comparison, Formula, Term, bottom_up, unwrapped
from qlc_runtime.ir.gates import X

Expanded: TypeAlias = tuple[list[Op], float]
"""Operations, and the global phase that they leave out."""
_WIDEST_TABLE = 13
_WORK = {"gates": 30_000, "t": 60_000, "qubits": 600_000}
"""The budget for BDD operations, by goal."""


def cheapest(
    function: BooleanFunction,
    controls: Sequence[int],
    wires: Sequence[int],
    spare: Iterator[int],
    prices: Prices,
    expand: Callable[[list[Op]], Expanded],
) -> Expanded:
    """Return the cheapest oracle. `wires` are the inputs, then any target. Each measured bit gets an ancilla."""
    formula, is_negated = unwrapped(function.output)
    places: dict[Term, int] = dict(zip(function.inputs, wires, strict=False))
    task = Task(formula if isinstance(formula, Formula) else Clbit(), places, controls, wires[len(places) :], spare)
    negation: list[Op] = list(task.flip()) if is_negated else []
    if not isinstance(formula, Formula):
        return expand(negation)
    leaves = dict.fromkeys(term for term in bottom_up([formula], within=_inside) if not _inside(term))
    variables, loads = {each: wire for each, wire in places.items() if each in leaves}, list[Op]()
    for leaf in leaves:
        if leaf not in places and isinstance(leaf, Formula):
            loads += [New(wire := variables.setdefault(leaf, next(spare))), If(leaf, [Gate(X, (wire,))], [])]
    choice = _Choice(prices, lambda ops: expand([*negation, *loads, *ops, *uncomputation(loads, spare)]))
    choice.try_all(task.replace(wires=variables))
    return choice.best


def _inside(term: Term) -> tuple[Term, ...]:
    return () if isinstance(term, Comparison) and not term.logic else term.parts


class _Choice:
    def __init__(self, prices: Prices, expand: Callable[[list[Op]], Expanded]) -> None:
        self.prices, self.expand, self.price = prices, expand, math.inf
        self.best: Expanded = [], 0.0

    def offer(self, ops: list[Op]) -> None:
        """Keep a candidate if it is the cheapest. Each extra control costs a gate, so most losers are not expanded."""
        if sum(max(0, op.kind.controls - 1) for op in ops if type(op) is Gate) < self.price:
            found = self.expand(ops)
            if (price := self.prices.of(found[0])) < self.price:
                self.best, self.price = found, price

    def try_all(self, task: Task) -> None:
        direct, saves_qubits = FormulaOracle(task), self.prices.goal == "qubits"
        self.offer(direct.ops())
        if not direct.conjunctions:
            return
        from qlc.passes.expand.oracles.from_bdd import BddOracle, TooLarge
        from qlc.passes.expand.oracles.from_table import by_spectrum

        width = len(task.wires) + len(task.controls) + len(task.target)
        if width <= _WIDEST_TABLE and 1 << width < 8 * self.price:
            self.offer(by_spectrum(task))
        for order in (list(task.wires), list(task.wires)[::-1]):
            with suppress(TooLarge):
                oracle = BddOracle(task, order, _WORK[self.prices.goal])
                for build in (oracle.as_automaton, oracle.as_esop) if saves_qubits else (oracle.as_esop,):
                    with suppress(TooLarge):
                        self.offer(build())
        pieces = 2
        while saves_qubits and pieces**2 <= 2 * direct.conjunctions:
            self.offer(direct.ops(pieces))
            pieces *= 2
