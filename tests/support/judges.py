"""Distributions of values, found in three ways that share as little as they can.

Each is a dict from printed values to probabilities. What is missing from a total of 1 was not followed to its end.
"""

import heapq
import itertools
from collections import Counter
from functools import cache

import numpy as np
from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit.quantum_info import Operator

import qlc
from qlc import _pipeline
from qlc._reference.embed import start
from qlc._reference.reduction import steps
from qlc._request import request
from qlc._stage.stage import tabulate_for_host
from qlc_runtime.circuit import Gate, If, Measure, Reset, While
from qlc_runtime.formula import literal
from qlc_runtime.host.driver import Host
from qlc_runtime.host.machine import HostMachine
from qlc_runtime.host.weighing import Probabilities
from qlc_runtime.listener import Listener


class TooMuchWork(Exception):
    pass


def job(source, args=(), max_steps=1_000_000):
    return request(source, "main", args, max_steps, measure=True, standalone=False)


def assert_agree(first, second, tolerance=1e-7):
    """Whatever one found, the other must have found too or have left unfinished."""
    for ours, theirs in ((first, second), (second, first)):
        excess = sum(max(0, p - theirs.get(value, 0)) for value, p in ours.items())
        assert excess <= 1 - sum(theirs.values()) + tolerance, f"{dict(first)}\n!=\n{dict(second)}"


def by_reference(source, args=(), most_steps=3000):
    """The likeliest closure is reduced first."""
    checked, face = _pipeline.check(job(source, args))
    order = itertools.count()
    found, frontier = Counter(), [(-1.0, 0, start(checked, face.inputs))]
    for _ in range(most_steps):
        if not frontier:
            break
        minus_p, _, closure = heapq.heappop(frontier)
        for step in steps(closure) if len(closure.array) <= 512 else ():
            heapq.heappush(frontier, (minus_p * step.probability, -next(order), step.closure))
        if closure.term.is_value:
            for basis, amplitude in closure.array.items():
                found[qlc.show(_value(closure.term, face.output, basis))] -= minus_p * abs(amplitude) ** 2
    return found


def _value(term, layout, basis):
    match layout.form:
        case "bit":
            return int(term.form == "inl")
        case "qbit":
            return qlc.Ket(basis[term.note])
        case "int" | "real":
            return term.note + 0
        case "+":
            side = term.form == "inr"
            return (qlc.Inl, qlc.Inr)[side](_value(term.parts[0], layout.parts[side], basis))
        case "*":
            first, second = (_value(*pair, basis) for pair in zip(term.parts, layout.parts, strict=True))
            return (first, *second) if layout.parts[1].form == "*" else (first, second)
        case "list" if term.form == "cons":
            return qlc.List([_value(term.parts[0], layout.parts[0], basis), *_value(term.parts[1], layout, basis)])
    return {"list": qlc.List(), "unit": (), "->": qlc.Function()}[layout.form]


def by_host(source, args=(), negligible=1e-9, most_outcomes=100_000):
    program, face = _pipeline.lower(job(source, args))
    weighing = Probabilities(most_outcomes)
    weighing.negligible = negligible
    tally = Host(HostMachine(program, 1_000_000, tabulate_for_host), face.output, weighing).run(face.inputs, Listener())
    assert abs(tally.weights.total() + tally.unfinished - 1) < 1e-9
    return {qlc.show(value): p for value, p in tally.weights.items()}


def by_circuit(program, negligible=1e-9, most_work=float("inf")):
    """Density matrices on all wires, with Qiskit's gates. Nothing is assumed of a wire that is not reset."""
    circuit, readout = program._circuit, program._readout
    if 4**circuit.qubits > most_work / 200:
        raise TooMuchWork
    bits = [bit for register in circuit.registers for bit in register.bits]
    state = np.zeros([2] * 2 * circuit.qubits, dtype=complex)
    state.flat[0] = 1
    simulator = _Simulator(circuit.qubits, negligible, most_work)
    read = frozenset(bits[node[1]] for node in readout.nodes if node[0] == "clbit")
    outcomes = Counter()
    for ones, rho in simulator.block(circuit.ops, {frozenset(): state}, read).items():
        outcomes[sum(1 << bits.index(bit) for bit in ones)] += simulator.trace(rho)
    return {qlc.show(value): p for value, p in readout.tally(outcomes)[0].items()}


@cache
def _tensor(name, angles):
    gate = get_standard_gate_name_mapping()[name.lower()].base_class(*angles)
    return Operator(gate).reverse_qargs().data.reshape([2] * 2 * gate.num_qubits)


def _read_before(ops, later):
    """The bits whose present values matter, given those that matter after the operations."""
    for op in reversed(ops):
        if isinstance(op, Measure):
            later = later - {op.bit}
        elif isinstance(op, If):
            later = _read_before(op.then, later) | _read_before(op.otherwise, later) | {literal(op.condition)[0]}
        elif isinstance(op, While):
            later = later | {literal(op.condition)[0]} | _read_before(op.body, frozenset())
    return later


class _Simulator:
    """A state maps the set of bits that are 1 to a density matrix, whose trace is their probability."""

    def __init__(self, qubits, negligible, work):
        self.qubits, self.negligible, self.work = qubits, negligible, work

    def trace(self, rho):
        return float(np.trace(rho.reshape(1 << self.qubits, -1)).real)

    def block(self, ops, state, later):
        needs = [later]
        for op in ops[:0:-1]:
            needs.append(_read_before([op], needs[-1]))
        for op, needed in zip(ops, reversed(needs), strict=False):
            self.work -= len(state) * (4**self.qubits + 2000)
            if self.work < 0:
                raise TooMuchWork
            state = self.merged(self.step(op, state, needed), needed)
        return state

    def merged(self, pairs, needed):
        state = {}
        for ones, rho in pairs:
            state[ones & needed] = state[ones & needed] + rho if ones & needed in state else rho
        return state

    def step(self, op, state, needed):
        if isinstance(op, If):
            taken, skipped = self.divided(op, state)
            yield from self.block(op.then, taken, needed).items()
            yield from self.block(op.otherwise, skipped, needed).items()
        elif isinstance(op, While):
            while True:
                state, finished = self.divided(op, state)
                yield from finished.items()
                if sum(map(self.trace, state.values())) <= self.negligible:
                    return
                state = self.block(op.body, state, _read_before([op], needed))
        else:
            for ones, rho in state.items():
                yield from [(ones, self.applied(op, rho))] if isinstance(op, Gate) else self.measured(op, ones, rho)

    def divided(self, op, state):
        bit, value = literal(op.condition)
        return ({ones: rho for ones, rho in state.items() if (bit in ones) == side} for side in (value, not value))

    def applied(self, gate, rho):
        tensor, count = _tensor(gate.kind.qasm, gate.angles), len(gate.wires)
        for factor, axes in ((tensor, gate.wires), (tensor.conj(), [wire + self.qubits for wire in gate.wires])):
            rho = np.moveaxis(np.tensordot(factor, rho, (range(count, 2 * count), axes)), range(count), axes)
        return rho

    def measured(self, op, ones, rho):
        def corner(value):
            return tuple(value if axis % self.qubits == op.wire else slice(None) for axis in range(2 * self.qubits))

        for value in (0, 1):
            after = np.zeros_like(rho)
            after[corner(0 if isinstance(op, Reset) else value)] = rho[corner(value)]
            if self.trace(after) > 1e-14:
                yield ones if isinstance(op, Reset) else ones | {op.bit} if value else ones - {op.bit}, after
