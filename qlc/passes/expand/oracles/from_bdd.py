"""Oracles from the BDD of a function, which does not depend on how the program computed it.

See Bryant, "Graph-based algorithms for Boolean function manipulation".
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import TypeAlias

from qlc.passes.expand.ancillas import uncomputation
from qlc.passes.expand.oracles.task import Task
from qlc.stage.unknown.bdd import Bdd, BddNode, Truth, negate
from qlc_runtime.base.trampoline import Trampoline, run_trampoline
from qlc_runtime.ir.circuit import Gate, New, Op
from qlc_runtime.ir.formula import Term, evaluate
from qlc_runtime.ir.gates import X, controlled_kind

_Cube: TypeAlias = dict[int, bool]
"""Wires, and the values that they must have."""
_Expansion: TypeAlias = list[tuple[bool | None, Truth]]
"""A function as an XOR of subfunctions, each with the value that the top variable must have, if any."""
_MOST_CUBES, _MOST_STATES = 256, 256


class TooLarge(Exception):
    pass


class BddOracle:
    def __init__(self, task: Task, order: Sequence[Term], work: int) -> None:
        """Build the BDD, with the first variable of `order` at the root. This and any method may raise `TooLarge`."""
        self.task, self._work = task, work
        self._bdd = Bdd(self._spend, exact_work=work)
        truths: dict[Term, Truth] = {variable: self._bdd.variable(None) for variable in reversed(order)}
        self._wires = {node.level: task.wires[each] for each in order if isinstance(node := truths[each], BddNode)}
        self._root: Truth = evaluate(task.formula, truths, True)
        self._esops: dict[Truth, tuple[int, int, _Expansion]] = {True: (1, 0, []), False: (0, 0, [])}
        """For each function, the numbers of cubes and of literals in its ESOP, and the expansion that gives them."""

    def _spend(self, _: int) -> None:
        if self._bdd.work > self._work or self._bdd.is_approximate:
            raise TooLarge

    def as_esop(self) -> list[Op]:
        """Return one gate for each cube of an ESOP. Each node takes its cheapest Shannon or Davio expansion."""
        if run_trampoline(self._esop_size(self._root))[0] > _MOST_CUBES:
            raise TooLarge
        ops, flipped = list[Op](), set[int]()
        for cube in self._cubes():
            changed = [wire for wire, value in cube.items() if value == (wire in flipped)]
            ops += [*(Gate(X, (wire,)) for wire in changed), *self.task.flip(*cube)]
            flipped.symmetric_difference_update(changed)
        return [*ops, *(Gate(X, (wire,)) for wire in sorted(flipped))]

    def _esop_size(self, node: Truth) -> Trampoline[tuple[int, int]]:
        if isinstance(node, BddNode) and node not in self._esops:
            low, high, change, sizes = node.low, node.high, node.low ^ node.high, {}
            for part in (low, high, change):
                sizes[part] = yield self._esop_size(part)
            davio: list[_Expansion] = [[(None, low), (True, change)], [(None, high), (False, change)]]
            shannon: _Expansion = [(False, low), (True, high)]
            priced = []
            for way in (*davio, shannon):
                literals = sum(sizes[part][1] + (0 if value is None else sizes[part][0]) for value, part in way)
                priced.append((sum(sizes[part][0] for _, part in way), literals, way))
            self._esops[node] = min(priced, key=lambda each: each[0] + each[1])
        return self._esops[node][:2]

    def _cubes(self) -> Iterator[_Cube]:
        todo: list[tuple[_Cube, Truth]] = [({}, self._root)]
        while todo:
            cube, node = todo.pop()
            if isinstance(node, BddNode):
                wire = self._wires[node.level]
                *_, parts = self._esops[node]
                todo += [(cube if value is None else cube | {wire: value}, part) for value, part in parts]
            elif node:
                yield cube

    def as_automaton(self) -> list[Op]:
        """Return a reversible automaton that reads one input at a time, and keeps its BDD node on a few qubits.

        To stay reversible, a node that several states lead to has as many numbers. An input of 0 leaves the number as
        it is, and an input of 1 permutes the numbers.
        """
        ops, register, states = list[Op](), list[int](), [self._root]
        for level, wire in self._wires.items():
            after = [[_cofactor(state, level, value) for state in states] for value in (False, True)]
            states, images = _numbered(*after)
            if len(states) > _MOST_STATES:
                raise TooLarge
            while len(states) > 1 << len(register):
                register.append(next(self.task.spare))
                ops.append(New(register[-1]))
            for ones, place in _permuting(images):
                controls = [wire, *(each for index, each in enumerate(register) if ones >> index & 1)]
                ops.append(Gate(controlled_kind(X, len(controls)), (*controls, register[place])))
        flips, terms = list[Op](), list(states)
        for number in range(len(terms)):  # The Reed-Muller expansion of the accepting states.
            if terms[number]:
                flips += self.task.flip(*(each for index, each in enumerate(register) if number >> index & 1))
                for other in range(number, len(terms)):
                    if other & number == number:
                        terms[other] = negate(terms[other])
        return [*ops, *flips, *uncomputation(ops, self.task.spare)]


def _cofactor(node: Truth, level: int, value: bool) -> Truth:
    return (node.high if value else node.low) if isinstance(node, BddNode) and node.level == level else node


def _numbered(on_zero: list[Truth], on_one: list[Truth]) -> tuple[list[Truth], list[int]]:
    """Return the next states, and the number that each state goes to on a 1: a larger one where possible."""
    states, images, free = list(on_zero), list[int](), defaultdict[Truth, list[int]](list)
    for number, state in enumerate(on_zero):
        free[state].append(number)
    for number, state in enumerate(on_one):
        if not free[state]:
            free[state].append(len(states))
            states.append(state)
        images.append(next((other for other in free[state] if other > number), free[state][0]))
        free[state].remove(images[-1])
    return states, images


def _permuting(images: list[int]) -> list[tuple[int, int]]:
    """Return multi-controlled flips, each a mask of controls and a target, that take each number to its image.

    See Miller, Maslov and Dueck, "A transformation based algorithm for reversible logic synthesis".
    """
    flips: list[tuple[int, int]] = []
    for number in range(len(images)):
        image = images[number]
        places = [place for place in range(max(image, number).bit_length()) if (image ^ number) >> place & 1]
        for place in sorted(places, key=lambda place: image >> place & 1):
            ones = images[number] & ~(1 << place)
            while ones and ones & (ones - 1) >= number:
                ones &= ones - 1
            flips.append((ones, place))
            images = [each ^ 1 << place if each & ones == ones else each for each in images]
    return flips[::-1]
