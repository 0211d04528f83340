"""Simulates flat and target circuits exactly, with Qiskit's matrices. It shares no code with what it judges.

A mixed state is a stack of *rows*: vectors that are not normalised, each with its own classical bits. A wire is in the
state only from its first use to its last. Nothing is assumed of a bit that was not written, and in a flat circuit of a
wire that was not made.
"""

import math
import operator
import random
from functools import cache
from typing import NamedTuple

import numpy as np
from qiskit.circuit.library import get_standard_gate_name_mapping

from qlc_runtime.base.arithmetic import COMPARISONS, OPERATIONS
from qlc_runtime.ir.angles import Polynomial
from qlc_runtime.ir.circuit import (
    Assign,
    Barrier,
    Channel,
    Delay,
    Gate,
    If,
    Measure,
    Move,
    New,
    Reset,
    Uncomputed,
    While,
    walk,
)
from qlc_runtime.ir.formula import And, Clbit, Comparison, Not, Quantity, Term, Xor, bottom_up
from support.kraus import kraus_operators

ZERO, ANYTHING = np.array([1, 0j]), np.array([0.6, 0.8j])
_OPERATIONS = OPERATIONS | COMPARISONS | {Not: operator.not_, And: operator.and_, Xor: operator.xor}
_OPERATIONS["if"] = lambda condition, then, otherwise: then if condition else otherwise
_NOTHING = 1e-20
_WIDEST = 16
_MOST_IDLE_ITERATIONS = 200


class TooMuchWork(Exception):
    pass


class State(NamedTuple):
    wires: tuple
    rows: np.ndarray
    """The amplitudes, with an axis for the rows and one for each wire."""
    bits: np.ndarray

    @property
    def weights(self):
        flat = self.rows.reshape(len(self.rows), 1 << len(self.wires))
        return (flat.real**2 + flat.imag**2).sum(axis=1)

    def only(self, chosen):
        return State(self.wires, self.rows[chosen], self.bits[chosen])


@cache
def standard_matrix(name, angles):
    gate = get_standard_gate_name_mapping()[name].base_class(*angles)
    order = [int(f"{index:0{gate.num_qubits}b}"[::-1], 2) for index in range(1 << gate.num_qubits)]
    return gate.to_matrix()[np.ix_(order, order)]


class Simulator:
    def __init__(self, ops, results, unmade, parameters=(), negligible=1e-9, most_work=math.inf):
        """`results` are the formulas that are read afterwards, and `unmade` is the state that a wire starts in."""
        self.ops, self.unmade, self.parameters = ops, unmade, parameters
        self.negligible, self.work = negligible, most_work
        self.unexplored = 0.0
        """The probability that was still in a loop when it was left."""
        self.read = cache(lambda formula: frozenset(bit for bit in bottom_up([formula]) if isinstance(bit, Clbit)))
        self.results = frozenset().union(*map(self.read, results))
        formulas = list(results)
        for op in walk(ops):
            formulas += [getattr(op, name, False) for name in ("condition", "bit")]
            formulas += [*op.bits, *op.values] if isinstance(op, Assign) else []
        bits = [bit for bit in bottom_up(formulas) if isinstance(bit, Clbit)]
        self.columns = {bit: column for column, bit in enumerate(bits)}
        self._lives, self._rows_when_compressed = {}, 1

    def run(self, inputs, kept):
        """Each input starts as half of a Bell pair, whose other half is the wire `("half", input)`."""
        halves, size = [("half", wire) for wire in inputs], 1 << len(inputs)
        rows = (np.eye(size, dtype=complex) / math.sqrt(size)).reshape([1] + [2] * 2 * len(inputs))
        arbitrary = random.Random(0)
        bits = np.array([[arbitrary.random() < 0.5 for _ in self.columns]], dtype=bool)
        live = self.results | {*kept, *halves}
        return self.compressed(self.block(self.ops, State((*inputs, *halves), rows, bits), live), live)

    def spend(self, work):
        self.work -= work
        if self.work < 0:
            raise TooMuchWork

    def lives(self, ops, after):
        """Return the live wires and bits, before each operation and after the last."""
        if (id(ops), after) not in self._lives:
            found = [after]
            for op in reversed(ops):
                found.append(self.live_before(op, found[-1]))
            self._lives[id(ops), after] = found[::-1]
        return self._lives[id(ops), after]

    def live_before(self, op, after):
        match op:
            case Gate(kind, wires):
                function = (kind.base or kind).function
                return after.union(wires, self.read(function.output) - set(function.inputs) if function else ())
            case New(wire) | Reset(wire):
                return after - {wire}
            case Uncomputed(wire):
                return after | {wire}
            case Channel(_, wires):
                return after.union(wires)
            case Delay() | Barrier():
                return after
            case Measure(wire, bit):
                return after - {bit} | {wire}
            case Move(sources, targets):
                return after.difference(targets).union(sources)
            case Assign(bits, values):
                return after.difference(bits).union(*map(self.read, values))
            case If(condition, then, otherwise):
                return self.lives(then, after)[0] | self.lives(otherwise, after)[0] | self.read(condition)
            case While(condition, body):
                return after | self.read(condition) | self.lives(body, frozenset())[0]

    def block(self, ops, state, after):
        lives = self.lives(ops, after)
        for op, before, live in zip(ops, lives, lives[1:], strict=False):
            if not len(state.rows):
                break
            self.spend(state.rows.size + 2000)
            state = self.step(op, state, before, live)
            state = self.without(state, [wire for wire in state.wires if wire not in live])
            if len(state.rows) > 2 * self._rows_when_compressed + 16:
                state = self.compressed(state, live)
        return self.without(state, [wire for wire in state.wires if wire not in after])

    def step(self, op, state, before, after):
        match op:
            case Gate():
                return self.gate(op, state)
            case Channel():
                return self.channel(op, state)
            case Delay() | Barrier():
                return state
            case New(wire) | Reset(wire):
                return self.with_wire(self.without(state, [wire]), wire, ZERO)
            case Uncomputed(wire):
                self.assert_zero(state, wire, "is said to be uncomputed")
                return state
            case Measure(wire, bit):
                state, outcomes = self.split(state, wire)
                state.bits[:, self.columns[bit]] = outcomes
                if wire not in after:
                    return state
                vectors = np.eye(2)[outcomes.astype(int)].reshape([-1] + [1] * len(state.wires) + [2])
                return State((*state.wires, wire), state.rows[..., None] * vectors, state.bits)
            case Move(sources, targets):
                state = self.without(self.ending_in(state, sources), set(targets) - set(sources))
                moves = dict(zip(sources, targets, strict=True))
                return state._replace(wires=tuple(moves.get(wire, wire) for wire in state.wires))
            case Assign(bits, values):
                new = state.bits.copy()
                for bit, value in zip(bits, values, strict=True):
                    new[:, self.columns[bit]] = self.holds(value, state)
                return state._replace(bits=new)
            case If(condition, then, otherwise):
                taken = self.holds(condition, state)
                arms = (then, state.only(taken)), (otherwise, state.only(~taken))
                return self.together([self.block(ops, part, after) for ops, part in arms])
            case While():
                return self.loop(op, state, before, after)

    def loop(self, op, state, live, after):
        finished, left, idle_iterations = [], math.inf, 0
        while True:
            again = self.holds(op.condition, state)
            finished.append(self.block((), state.only(~again), after))
            state = self.compressed(state.only(again), live)
            left, before = state.weights.sum(), left
            if left <= self.negligible:
                self.unexplored += left
                return self.compressed(self.together(finished), after)
            idle_iterations = idle_iterations + 1 if left > before - 1e-15 else 0
            assert idle_iterations < _MOST_IDLE_ITERATIONS, "a loop of the circuit never ends"
            state = self.block(op.body, state, live)

    def holds(self, condition, state, inputs=None):
        """Evaluate a condition in each row, and if there are `inputs` of an oracle, for each of their values."""
        values = dict(inputs or {})
        for formula in bottom_up([condition], values):
            self.work -= 200
            if isinstance(formula, Clbit):
                values[formula] = state.bits[:, self.columns[formula], None]
            elif isinstance(formula, Not):
                values[formula] = ~values[formula.operand]
            elif isinstance(formula, Comparison):
                values[formula] = values[formula.logic]
                by_numbers = self.by_numbers(formula, state, inputs or {})
                assert (by_numbers == values[formula]).all(), "a comparison is mislabelled"
            else:
                a, b = values[formula.left], values[formula.right]
                values[formula] = a & b if isinstance(formula, And) else a ^ b
        found = np.broadcast_to(values.get(condition, condition), (len(state.rows), 1 << len(inputs or ())))
        return found[:, 0] if inputs is None else found

    def by_numbers(self, comparison, state, inputs):
        """Evaluate a comparison by arithmetic. A bit that its Boolean formula does not read may have any value."""
        values = {}
        for term in bottom_up([comparison], within=lambda term: term.operands):
            self.work -= 200
            if isinstance(term, Clbit):
                stored = state.bits[:, self.columns[term], None] if term in self.columns else np.array([[True]])
                values[term] = inputs.get(term, stored)
                continue
            operation = _OPERATIONS[term.kind if isinstance(term, Quantity | Comparison) else type(term)]
            operands = [values[each] if isinstance(each, Term) else each for each in term.operands]
            values[term] = np.frompyfunc(operation, len(operands), 1)(*operands)
        return values[comparison]

    def gate(self, gate, state):
        kind, base = gate.kind, gate.kind.base or gate.kind
        if kind.name == "AND":
            self.assert_zero(state, gate.wires[-1], "is the target of an AND")
        state = self.ending_in(state, gate.wires)
        rows = state.rows.reshape(len(state.rows), -1, 1 << kind.controls, 1 << base.qubits).copy()
        if base.function:
            rows[:, :, -1] = self.oracle(base, state, rows[:, :, -1])
        else:
            part = rows[:, :, -1]
            rows[:, :, -1] = (part.reshape(-1, part.shape[-1]) @ self.matrix(base, gate.angles).T).reshape(part.shape)
        state = state._replace(rows=rows.reshape(state.rows.shape))
        if kind.name == "UNAND":
            self.assert_zero(state, gate.wires[-1], "is the target of an UNAND")
        return state

    def channel(self, channel, state):
        """Each row becomes one for each Kraus operator."""
        wires, rows, bits = self.ending_in(state, channel.wires)
        operators = kraus_operators(channel.kind, channel.strengths, len(channel.wires))
        self.spend(len(operators) * rows.size)
        after = rows.reshape(1, -1, operators.shape[-1]) @ operators.transpose(0, 2, 1)
        return State(wires, after.reshape(-1, *rows.shape[1:]), np.tile(bits, (len(operators), 1)))

    def matrix(self, kind, angles):
        name = kind.qasm.lower() or {"AND": "ccx", "UNAND": "ccx", "RCCX": "rccx", "SXdg": "sxdg"}.get(kind.name)
        return standard_matrix(name, tuple(map(self.bound, angles))) if name else np.array(kind.matrix())

    def bound(self, angle):
        if not isinstance(angle, Polynomial):
            return angle
        return sum(math.prod([self.parameters[n] for n in term], start=factor) for term, factor in angle.terms.items())

    def oracle(self, kind, state, rows):
        inputs = kind.function.inputs
        values = {bit: (np.arange(1 << len(inputs)) >> place & 1 == 1)[None] for place, bit in enumerate(inputs[::-1])}
        answers = self.holds(kind.function.output, state, values)[:, None]
        if kind.qubits == len(inputs):
            return np.where(answers, -rows, rows)
        pairs = rows.reshape(*rows.shape[:2], -1, 2)
        return np.where(answers[..., None], pairs[..., ::-1], pairs).reshape(rows.shape)

    def assert_zero(self, state, wire, why):
        probability_of_1 = np.sum(np.abs(self.ending_in(state, [wire]).rows[..., 1]) ** 2)
        assert probability_of_1 < 1e-16, f"wire {wire} {why}, but is not 0"

    def with_wire(self, state, wire, vector):
        if len(state.wires) == _WIDEST:
            raise TooMuchWork
        return State((*state.wires, wire), state.rows[..., None] * vector, state.bits)

    def ending_in(self, state, wires):
        """Return the same state, with these wires as its last axes."""
        for wire in wires:
            state = state if wire in state.wires else self.with_wire(state, wire, self.unmade)
        order = (*(wire for wire in state.wires if wire not in wires), *wires)
        return State(order, state.rows.transpose([0, *(1 + state.wires.index(wire) for wire in order)]), state.bits)

    def split(self, state, wire):
        """Return the state without the wire, with a row for each value of it, and those values."""
        wires, rows, bits = self.ending_in(state, [wire])
        both = State(wires[:-1], np.concatenate([rows[..., 0], rows[..., 1]]), np.concatenate([bits, bits]))
        possible = both.weights > _NOTHING
        return both.only(possible), (np.arange(2 * len(rows)) >= len(rows))[possible]

    def without(self, state, wires):
        for wire in wires:
            state = self.split(state, wire)[0] if wire in state.wires else state
        return state

    def together(self, states):
        states = [state for state in states if len(state.rows)] or states[:1]
        wires = tuple(dict.fromkeys(wire for state in states for wire in state.wires))
        _, rows, bits = zip(*(self.ending_in(state, wires) for state in states), strict=True)
        return State(wires, np.concatenate(rows), np.concatenate(bits))

    def compressed(self, state, live):
        """Rows that agree on the live bits become as few as their rank."""
        groups = {}
        for row, key in enumerate(state.bits[:, [column for bit, column in self.columns.items() if bit in live]]):
            groups.setdefault(key.tobytes(), []).append(row)
        self._rows_when_compressed = len(state.rows)
        if len(groups) == len(state.rows):
            return state
        vectors, origins = [], []
        for members in groups.values():
            rows = state.rows[members].reshape(len(members), -1)
            self.spend(rows.size * min(rows.shape) // 8 + 2000)
            if len(members) > 1:
                _, lengths, directions = np.linalg.svd(rows, full_matrices=False)
                rows = (lengths[:, None] * directions)[lengths**2 > _NOTHING]
            vectors.append(rows)
            origins += members[:1] * len(rows)
        self._rows_when_compressed = len(origins)
        return State(state.wires, np.concatenate(vectors).reshape(-1, *state.rows.shape[1:]), state.bits[origins])
