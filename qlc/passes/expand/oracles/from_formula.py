"""An oracle that follows its formula: a scratch qubit for each conjunction, and then everything undone.

A parity takes no qubit. It is gathered on one of its own wires when it is needed, and left there, so every value is a
parity of what the wires hold now. To save qubits the formula is cut into *pieces*, each of which is undone as soon as
the values that it passes on have been copied. See Bennett, "Time/space trade-offs for reversible computation".
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Collection, Hashable, Iterable, Sequence
from functools import reduce
from operator import xor

from qlc.passes.expand.ancillas import uncomputation
from qlc.passes.expand.oracles.task import Task
from qlc_runtime.ir.circuit import Gate, New, Op
from qlc_runtime.ir.formula import ONE, And, Not, Parity, Term, bottom_up
from qlc_runtime.ir.gates import AND, CX, X


class Network:
    def __init__(self, task: Task) -> None:
        self.task = task
        uses = Counter(part for term in bottom_up([task.formula], task.wires) for part in term.parts)
        self.operands: dict[Term, list[Term]] = {}
        """A conjunction takes in those that only it uses."""
        for term in bottom_up([task.formula], task.wires):
            opened = [type(term) is And is type(part) and uses[part] == 1 for part in term.parts]
            first, *others = [
                self.operands.pop(part) if is_open else [part] for part, is_open in zip(term.parts, opened, strict=True)
            ]
            first.extend(*others or [[]])
            self.operands[term] = first
        self.factors = self.operands.pop(task.formula) if type(task.formula) is And else [task.formula]
        self.conjunctions = sum(len(parts) - 1 for term, parts in self.operands.items() if type(term) is And)

    def ops(self, pieces: int = 1) -> list[Op]:
        machine = _Wires(
            self.task, Counter([*self.factors, *(part for parts in self.operands.values() for part in parts)])
        )
        start, before, left, made = 0, dict(machine.values), pieces - 1, 0
        for term, operands in self.operands.items():
            if left and made >= self.conjunctions * (pieces - left) / pieces:
                machine.undo_since(start, before)
                start, before, left = len(machine.ops), dict(machine.values), left - 1
            machine.compute(term, operands)
            made += (len(operands) - 1) * (type(term) is And)
        flips = [gate for ones in machine.ones(self.factors) for gate in self.task.flip(*ones)]
        return [*machine.ops, *flips, *uncomputation(machine.ops, self.task.spare)]


class _Wires:
    def __init__(self, task: Task, uses: Counter[Term]) -> None:
        self.spare, self.uses = task.spare, Counter[Hashable](uses.elements())
        self.ops: list[Op] = []
        self.values: dict[Hashable, Parity] = {}
        """Those that are still needed."""
        self.holders: dict[int, set[Hashable]] = defaultdict(set)
        for variable, wire in task.wires.items():
            self.put(variable, frozenset([wire]))

    def put(self, key: Hashable, parity: Parity) -> None:
        for wire in parity ^ self.values.get(key, frozenset()):
            self.holders[wire] ^= {key}
        self.values[key] = parity

    def release(self, keys: Iterable[Hashable]) -> None:
        for key in keys:
            self.uses[key] -= 1
            if self.uses[key] <= 0:
                self.put(key, frozenset())
                del self.values[key]

    def compute(self, term: Term, operands: Sequence[Hashable]) -> None:
        queue = list(operands)
        while type(term) is And and len(queue) > 1:
            a, b, *queue = *queue, (both := object())
            self.put(both, self.product(a, b))
            self.release((a, b))
        self.put(term, reduce(xor, map(self.values.__getitem__, queue), frozenset([ONE] * (type(term) is Not))))
        self.release(queue)

    def product(self, a: Hashable, b: Hashable) -> Parity:
        x, y = self.values[a], self.values[b]
        if x <= {ONE} or y <= {ONE} or x ^ y <= {ONE}:
            return y if x in (y, {ONE}) else x if y == {ONE} else frozenset()
        first = self.gather(a)
        second, wire = self.gather(b, [first]), next(self.spare)
        self.ops += [New(wire), Gate(AND, (first, second, wire))]
        return frozenset([wire])

    def gather(self, key: Hashable, taken: Collection[int] = ()) -> int:
        """On the wire where that does the other values least harm."""
        parity = self.values[key]

        def harm(wire: int) -> int:
            rest = parity - {wire, ONE}
            return sum(len(self.values[other] ^ rest) - len(self.values[other]) for other in self.holders[wire])

        onto = min(sorted(parity - {ONE, *taken}), key=harm)
        self.ops += _added(parity - {onto}, onto)
        for other in list(self.holders[onto]):
            self.put(other, self.values[other] ^ parity ^ {onto})
        return onto

    def ones(self, factors: Sequence[Term]) -> list[list[int]]:
        """The conjunction of the factors, as a sum of products of wires."""
        if len(factors) == 1:
            return [[wire] * (wire != ONE) for wire in sorted(self.values[factors[0]])]
        taken: list[int] = []
        for factor in factors:
            if not self.values[factor] <= {ONE, *taken}:
                taken.append(self.gather(factor, taken))
            elif len(self.values[factor]) % 2 == 0:
                return []
        return [taken]

    def undo_since(self, start: int, before: dict[Hashable, Parity]) -> None:
        undoing, copies = uncomputation(self.ops[start:], self.spare), dict[Parity, int]()
        for key, parity in list(self.values.items()):
            if key not in before and (wires := parity - {ONE}):
                if wires not in copies:
                    self.ops += [New(copies.setdefault(wires, next(self.spare))), *_added(wires, copies[wires])]
                parity = parity - wires | {copies[wires]}
            self.put(key, before.get(key, parity))
        self.ops += undoing


def _added(parity: Parity, onto: int) -> list[Gate]:
    return [Gate(X, (onto,)) if wire == ONE else Gate(CX, (wire, onto)) for wire in sorted(parity)]
