"""An oracle that follows its formula (compute, copy, uncompute), with one ancilla for each AND.

A parity takes no ancilla. It is computed in place on one of its own wires when needed, and left there, so every value
is a parity of what the wires hold now. To save qubits the formula is cut into *pieces*, each of which is uncomputed as
soon as the values that it passes on are copied. See Bennett, "Time/space trade-offs for reversible computation".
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


class FormulaOracle:
    def __init__(self, task: Task) -> None:
        self.task = task
        uses = Counter(part for term in bottom_up([task.formula], task.wires) for part in term.parts)
        self.operands: dict[Term, list[Term]] = {}
        """The operands of each term. An AND absorbs the ANDs that only it uses."""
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
        uses = Counter([*self.factors, *(part for parts in self.operands.values() for part in parts)])
        wires = _Wires(self.task, uses)
        start, before, left, made = 0, dict(wires.values), pieces - 1, 0
        for term, operands in self.operands.items():
            if left and made >= self.conjunctions * (pieces - left) / pieces:
                wires.uncompute_since(start, before)
                start, before, left = len(wires.ops), dict(wires.values), left - 1
            wires.compute(term, operands)
            made += len(operands) - 1 if type(term) is And else 0
        flips = [gate for cube in wires.cubes(self.factors) for gate in self.task.flip(*cube)]
        return [*wires.ops, *flips, *uncomputation(wires.ops, self.task.spare)]


class _Wires:
    def __init__(self, task: Task, uses: Counter[Term]) -> None:
        self.spare, self.uses = task.spare, Counter[Hashable](uses.elements())
        self.ops: list[Op] = []
        self.values: dict[Hashable, Parity] = {}
        """The values that are still needed, each as a parity of wires."""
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
        self.put(term, reduce(xor, map(self.values.__getitem__, queue), frozenset([ONE] if type(term) is Not else [])))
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
        """Compute a parity in place, on the wire where that lengthens the other parities least, and return the wire."""
        parity = self.values[key]

        def growth(wire: int) -> int:
            rest = parity - {wire, ONE}
            return sum(len(self.values[other] ^ rest) - len(self.values[other]) for other in self.holders[wire])

        onto = min(sorted(parity - {ONE, *taken}), key=growth)
        self.ops += _added(parity - {onto}, onto)
        for other in list(self.holders[onto]):
            self.put(other, self.values[other] ^ parity ^ {onto})
        return onto

    def cubes(self, factors: Sequence[Term]) -> list[list[int]]:
        """Return the AND of the factors as an ESOP over wires."""
        if len(factors) == 1:
            return [[] if wire == ONE else [wire] for wire in sorted(self.values[factors[0]])]
        taken: list[int] = []
        for factor in factors:
            if not self.values[factor] <= {ONE, *taken}:
                taken.append(self.gather(factor, taken))
            elif len(self.values[factor]) % 2 == 0:
                return []
        return [taken]

    def uncompute_since(self, start: int, before: dict[Hashable, Parity]) -> None:
        inverse, copies = uncomputation(self.ops[start:], self.spare), dict[Parity, int]()
        for key, parity in list(self.values.items()):
            if key not in before and (wires := parity - {ONE}):
                if wires not in copies:
                    self.ops += [New(copies.setdefault(wires, next(self.spare))), *_added(wires, copies[wires])]
                parity = parity - wires | {copies[wires]}
            self.put(key, before.get(key, parity))
        self.ops += inverse


def _added(parity: Parity, onto: int) -> list[Gate]:
    return [Gate(X, (onto,)) if wire == ONE else Gate(CX, (wire, onto)) for wire in sorted(parity)]
