"""Oracles from a decision diagram of the function, which forgets how the program computed it."""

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
_MOST_CUBES, _MOST_STATES = 256, 256


class TooLarge(Exception):
    pass


class Diagram:
    def __init__(self, task: Task, order: Sequence[Term], work: int) -> None:
        """The first variable is tested first. Any method may raise `TooLarge`."""
        self.task, self._work = task, work
        self._logic = Bdd(self._spend, exact_work=work)
        truths: dict[Term, Truth] = {variable: self._logic.variable(None) for variable in reversed(order)}
        self._wires = {bit.level: task.wires[each] for each in order if isinstance(bit := truths[each], BddNode)}
        self._root: Truth = evaluate(task.formula, truths, True)
        self._sums: dict[Truth, tuple[int, int, list[tuple[bool | None, Truth]]]] = {
            True: (1, 0, []),
            False: (0, 0, []),
        }
        """For each function its cubes and literals, and its parts with the value of the top variable in each."""

    def _spend(self, _: int) -> None:
        if self._logic.work > self._work or self._logic.has_forgotten:
            raise TooLarge

    def by_cubes(self) -> list[Op]:
        """A sum of products modulo 2. Each node takes the cheapest of the expansions of Shannon and Davio."""
        if run_trampoline(self._sum(self._root))[0] > _MOST_CUBES:
            raise TooLarge
        ops, flipped = list[Op](), set[int]()
        for cube in self._cubes():
            changed = [wire for wire, value in cube.items() if value == (wire in flipped)]
            ops += [*(Gate(X, (wire,)) for wire in changed), *self.task.flip(*cube)]
            flipped.symmetric_difference_update(changed)
        return [*ops, *(Gate(X, (wire,)) for wire in sorted(flipped))]

    def _sum(self, bit: Truth) -> Trampoline[tuple[int, int]]:
        if isinstance(bit, BddNode) and bit not in self._sums:
            low, high, change, sizes = bit.low, bit.high, bit.low ^ bit.high, {}
            for part in (low, high, change):
                sizes[part] = yield self._sum(part)
            ways: list[list[tuple[bool | None, Truth]]]
            ways = [[(None, low), (True, change)], [(None, high), (False, change)], [(False, low), (True, high)]]
            priced = [
                (
                    sum(sizes[f][0] for _, f in way),
                    sum(sizes[f][1] + sizes[f][0] * (value is not None) for value, f in way),
                    way,
                )
                for way in ways
            ]
            self._sums[bit] = min(priced, key=lambda each: each[0] + each[1])
        return self._sums[bit][:2]

    def _cubes(self) -> Iterator[_Cube]:
        todo: list[tuple[_Cube, Truth]] = [({}, self._root)]
        while todo:
            cube, bit = todo.pop()
            if isinstance(bit, BddNode):
                wire = self._wires[bit.level]
                todo += [(cube if value is None else cube | {wire: value}, part) for value, part in self._sums[bit][2]]
            elif bit:
                yield cube

    def by_states(self) -> list[Op]:
        """A machine that reads one input at a time, and keeps its state on a few qubits.

        It has to be reversible, so a node that several states lead to has as many numbers. An input of 0 leaves the
        number as it is, and an input of 1 permutes the numbers.
        """
        ops, register, states = list[Op](), list[int](), [self._root]
        for level, wire in self._wires.items():
            after = [[_given(state, level, value) for state in states] for value in (False, True)]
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
        for number in range(len(terms)):  # As a sum of products.
            if terms[number]:
                flips += self.task.flip(*(each for index, each in enumerate(register) if number >> index & 1))
                terms[number:] = [
                    negate(term) if other & number == number else term
                    for other, term in enumerate(terms[number:], number)
                ]
        return [*ops, *flips, *uncomputation(ops, self.task.spare)]


def _given(bit: Truth, level: int, value: bool) -> Truth:
    return (bit.high if value else bit.low) if isinstance(bit, BddNode) and bit.level == level else bit


def _numbered(on_zero: list[Truth], on_one: list[Truth]) -> tuple[list[Truth], list[int]]:
    """The next states, and the number that each goes to on a 1. Where it can be, that is a larger one."""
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
    """Flips of one bit where some others are 1, which take each number to its image.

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
