"""Builds an oracle in several ways, and keeps the cheapest."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from typing import TypeAlias

from qlc.passes.expand.ancillas import uncomputation
from qlc.passes.expand.oracles.from_formula import Network
from qlc.passes.expand.oracles.task import Task
from qlc.passes.expand.prices import Prices
from qlc_runtime.ir.circuit import Gate, If, New, Op
from qlc_runtime.ir.formula import BooleanFunction, Clbit, Comparison, Formula, Term, bottom_up, unwrapped
from qlc_runtime.ir.gates import X

Expanded: TypeAlias = tuple[list[Op], float]
"""Operations, and the global phase that they leave out."""
_WIDEST_TABLE = 13
_WORK = {"gates": 30_000, "t": 60_000, "qubits": 600_000}
"""On a decision diagram."""


def cheapest(
    function: BooleanFunction,
    controls: Sequence[int],
    wires: Sequence[int],
    spare: Iterator[int],
    prices: Prices,
    expand: Callable[[list[Op]], Expanded],
) -> Expanded:
    """`wires` are the inputs, and then the target if there is one. Each measured bit in it gets a scratch qubit."""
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
        """Each further control costs a gate at least, so most that cannot win need not be expanded."""
        if sum(max(0, op.kind.controls - 1) for op in ops if type(op) is Gate) < self.price:
            found = self.expand(ops)
            if (price := self.prices.of(found[0])) < self.price:
                self.best, self.price = found, price

    def try_all(self, task: Task) -> None:
        network, saves_qubits = Network(task), self.prices.goal == "qubits"
        self.offer(network.ops())
        if not network.conjunctions:
            return
        from qlc.passes.expand.oracles.from_bdd import Diagram, TooLarge
        from qlc.passes.expand.oracles.from_table import by_spectrum

        width = len(task.wires) + len(task.controls) + len(task.target)
        if width <= _WIDEST_TABLE and 1 << width < 8 * self.price:
            self.offer(by_spectrum(task))
        for order in (list(task.wires), list(task.wires)[::-1]):
            with suppress(TooLarge):
                diagram = Diagram(task, order, _WORK[self.prices.goal])
                for build in (*[diagram.by_states] * saves_qubits, diagram.by_cubes):
                    with suppress(TooLarge):
                        self.offer(build())
        pieces = 2
        while saves_qubits and pieces**2 <= 2 * network.conjunctions:
            self.offer(network.ops(pieces))
            pieces *= 2
