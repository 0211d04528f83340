"""Interprets a protocol's tree on a density matrix, with the noise that the manual's table gives to a model.

It shares no code with qlc. A state is an array with one axis for the values of all the bits, and an axis of four
entries for each qubit: those of its 2 by 2 density matrix.
"""

import itertools
import operator
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from support.generator import trees
from support.kraus import kraus_operators
from support.simulator import TooMuchWork, standard_matrix

_SIGNS = {"not": operator.invert, "xor": operator.xor, "&&": operator.and_, "||": operator.or_, "==": operator.eq}
_ZERO, _ONE, _TRACE = np.array([1, 0, 0, 0]), np.array([0, 0, 0, 1]), np.array([1, 0, 0, 1])
_SAME_GATE = {"CNOT": "CX", "Tdg": "T", "Sdg": "S"}
_NEGLIGIBLE = 1e-13
_WIDEST = 8


class State(NamedTuple):
    qubits: tuple
    """Their names, sorted."""
    array: np.ndarray

    def __add__(self, other):
        assert self.qubits == other.qubits
        return State(self.qubits, self.array + other.array)

    def times(self, factors):
        """Multiply by a number for each value of the bits."""
        return State(self.qubits, (self.array.T * factors).T)

    def with_qubit(self, qubit, entries):
        qubits = tuple(sorted([*self.qubits, qubit]))
        if len(qubits) > _WIDEST:
            raise TooMuchWork
        return State(qubits, np.moveaxis(self.array[..., None] * entries, -1, 1 + qubits.index(qubit)))

    def without(self, qubit, entries=_TRACE):
        rest = tuple(each for each in self.qubits if each != qubit)
        return State(rest, np.moveaxis(self.array, 1 + self.qubits.index(qubit), -1) @ entries)

    def only(self, qubits):
        others = [each for each in self.qubits if each not in qubits]
        return self.without(others[0]).only(qubits) if others else self

    def after(self, matrix, qubits):
        axes, last = [1 + self.qubits.index(each) for each in qubits], range(-len(qubits), 0)
        moved = np.moveaxis(self.array, axes, last)
        changed = (moved.reshape(-1, len(matrix)) @ matrix.T).reshape(moved.shape)
        return State(self.qubits, np.moveaxis(changed, last, axes))

    def matrices(self, qubits):
        """Return the density matrix of these qubits, for each value of the bits."""
        state, count = self.only(qubits), len(qubits)
        kets = [1 + 2 * state.qubits.index(each) for each in qubits]
        split = state.array.reshape(-1, *[2] * 2 * count).transpose(0, *kets, *(axis + 1 for axis in kets))
        return split.reshape(-1, 1 << count, 1 << count)

    @property
    def probability(self):
        return self.only(()).array.sum().real


def superoperator(operators):
    count = operators.shape[-1].bit_length() - 1
    whole = np.einsum("kia,kjb->ijab", operators, operators.conj()).reshape([2] * 4 * count)
    pairs = [start + side * count + qubit for start in (0, 2 * count) for qubit in range(count) for side in (0, 1)]
    return whole.transpose(pairs).reshape(4**count, 4**count)


@lru_cache(maxsize=256)
def _channel(kind, strengths, qubits):
    return superoperator(kraus_operators(kind, strengths, qubits))


@lru_cache(maxsize=256)
def _gate(name, angles, is_inverted):
    matrix = standard_matrix({"CNOT": "cx", "I": "id"}.get(name, name.lower()), angles)
    return superoperator((matrix.conj().T if is_inverted else matrix)[None])


class Interpreter:
    most_steps = 40_000

    def __init__(self, model, bits=trees.BITS):
        """A model is a dict of rates, in which `None` has the one for all kinds."""
        self.model = {_SAME_GATE.get(name, name): rate for name, rate in model.items()}
        self.values = list(itertools.product((0, 1), repeat=len(bits)))
        self.columns = dict(zip(bits, np.array(self.values, dtype=bool).T, strict=True))
        self.columns |= {"0": np.zeros(len(self.values), bool), "1": np.ones(len(self.values), bool)}
        self.bits, self.discarded, self.steps = bits, 0.0, 0

    def run(self, statements):
        start = State((), np.eye(len(self.values), dtype=complex)[0])
        return self.block(statements, start, self.model, is_inverted=False)

    def holds(self, condition):
        if isinstance(condition, str):
            return self.columns[condition]
        return _SIGNS[condition[0]](*map(self.holds, condition[1:]))

    def stored(self, state, bit, condition):
        place, array = self.bits.index(bit), np.zeros_like(state.array)
        for values, part, new in zip(self.values, state.array, self.holds(condition), strict=True):
            array[self.values.index((*values[:place], new, *values[place + 1 :]))] += part
        return State(state.qubits, array)

    def block(self, statements, state, model, is_inverted):
        for statement in statements[::-1] if is_inverted else statements:
            self.steps += 1
            if self.steps > self.most_steps:
                raise TooMuchWork
            state = self.step(statement, state, model, is_inverted)
        return state

    def step(self, statement, state, model, is_inverted):
        def block(statements, state, model=model, is_inverted=is_inverted):
            return self.block(statements, state, model, is_inverted)

        def rate(kind):
            return model.get(kind, model.get(None, 0))

        match statement:
            case trees.Apply(name, qubits, angles):
                of_its_kind = 0 if name in ("I", "X", "Y", "Z") else rate(("one", "two", "three")[len(qubits) - 1])
                noise = _channel("depolarize", (model.get(_SAME_GATE.get(name, name), of_its_kind),), len(qubits))
                return self.gate(name, qubits, angles, state, is_inverted).after(noise, qubits)
            case trees.Named(name, strengths, qubits):
                return state.after(_channel(name.removesuffix("2"), strengths, len(qubits)), qubits)
            case trees.Idle(qubits):
                return block([trees.Named("depolarize", (rate("idle"),), [each]) for each in qubits], state)
            case trees.Exchange(first, second):
                return state.after(_gate("SWAP", (), False), [first, second])
            case trees.Make(qubit, condition):
                is_one = np.where(self.holds(condition), 1 - rate("new"), rate("new"))
                return state.times(is_one).with_qubit(qubit, _ONE) + state.times(1 - is_one).with_qubit(qubit, _ZERO)
            case trees.Read(bit, qubit):
                wrong = rate("meas")
                says_one = (1 - wrong) * _ONE + wrong * _ZERO
                one, zero = state.without(qubit, says_one), state.without(qubit, _TRACE - says_one)
                return self.stored(one, bit, "1") + self.stored(zero, bit, "0")
            case trees.Reset(qubit):
                return block([trees.Make(qubit, "0")], state.without(qubit))
            case trees.Drop(qubit):
                return state.without(qubit)
            case trees.Draw(bit, p):
                return self.stored(state.times(p), bit, "1") + self.stored(state.times(1 - p), bit, "0")
            case trees.Store(bit, condition):
                return self.stored(state, bit, condition)
            case trees.Select(condition):
                self.discarded += state.times(~self.holds(condition)).probability
                return state.times(self.holds(condition))
            case trees.Branch(condition, then, otherwise):
                taken = self.holds(condition)
                return block(then, state.times(taken)) + block(otherwise, state.times(~taken))
            case trees.Repeat(count, body):
                return block(body * count, state)
            case trees.Until(body, condition):
                done, stops = state.times(0), self.holds(condition)
                while state.probability > _NEGLIGIBLE:
                    state = block(body, state)
                    done, state = done + state.times(stops), state.times(~stops)
                return done
            case trees.Quiet(body):
                return block(body, state, model={})
            case trees.Inverse(body):
                return block(body, state, is_inverted=not is_inverted)
            case trees.Scratch(body):
                return block(body, block([trees.Make("s", "0")], state)).without("s")

    def gate(self, name, qubits, angles, state, is_inverted):
        cases = {}
        for row in range(len(self.values)):
            values = [base + sum(step for when, step in terms if self.holds(when)[row]) for base, terms in angles]
            cases.setdefault(tuple(values), np.zeros(len(self.values)))[row] = 1
        first, *others = (
            state.times(rows).after(_gate(name, each, is_inverted), qubits) for each, rows in cases.items()
        )
        return sum(others, first)
