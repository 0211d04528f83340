"""Test oracles that find a program's meaning by reduction, on the host or from a circuit, and share little code."""

import heapq
import itertools
import math
from collections import defaultdict

import numpy as np

import qlc
from qlc import frontend, pipeline
from qlc.api.request import request
from qlc.calculi.reference import calculus
from qlc.calculi.reference.embed import start
from qlc.calculi.reference.reduction import steps
from qlc.stage.stage import tabulate_for_host
from qlc_runtime.base.listener import Listener
from qlc_runtime.engines.host.debugging import Debugger
from qlc_runtime.engines.host.driver import Host
from qlc_runtime.engines.host.machine import HostMachine
from qlc_runtime.engines.host.weighing import Probabilities
from qlc_runtime.engines.sparse.simulator import SparseSimulator
from qlc_runtime.results.decoder import ResultDecoder
from qlc_runtime.results.linking import link
from support.simulator import ANYTHING, ZERO, Simulator, TooMuchWork

_MOST_RETURNED = 8
DISCARDED = "discarded"
"""Stands for the value of the shots that `postselect` discards."""


class Meaning(dict):
    """The probability of each printed value. A qubit that is not measured prints as `<qubit>`."""

    def __init__(self):
        self.states = {}
        """For each value, the density matrix of its qubits. Its trace is the probability."""
        self.unexplored = 0.0
        """The probability that the judge itself did not follow to its end."""
        self.unfinished = 0.0
        """The probability of the shots that the circuit flags as cut off."""

    def add(self, value, rows):
        if rows.shape[1] > 1 << _MOST_RETURNED:
            raise TooMuchWork
        self.add_state(value, rows.T @ rows.conj())

    def add_state(self, value, density):
        self._add(qlc.show(value), density)

    def discard(self, probability):
        if probability:
            self._add(DISCARDED, np.array([[probability]]))

    def _add(self, text, density):
        self.states[text] = self.states.get(text, 0) + density
        self[text] = float(np.trace(self.states[text]).real)


def with_discarded(weights, discarded):
    """Return counts or probabilities by printed value, as a `Meaning` has them."""
    return {qlc.show(value): weight for value, weight in weights.items()} | (
        {DISCARDED: discarded} if discarded else {}
    )


def assert_agree(first, second, tolerance=1e-7, most_open=1e-3, cut=False):
    """Assert that two meanings differ only by what they leave open. Either may be a plain dict of probabilities.

    Only what a judge says that it has not explored is open, and if one is `cut` by `--unroll`, what that flags. An
    agreement in which more than `most_open` is open shows too little, and fails.
    """
    flagged = [getattr(each, "unfinished", 0) for each in (first, second)]
    unexplored = [getattr(each, "unexplored", 0) for each in (first, second)]
    gap = abs(flagged[0] - flagged[1])
    assert cut or gap <= sum(unexplored) + tolerance, f"unfinished {flagged[0]} != {flagged[1]}"
    opens = [part + flag * cut for part, flag in zip(unexplored, flagged, strict=True)]
    assert max(opens) <= most_open and first and second, f"{max(opens):.3g} is left open: {first} != {second}"
    with_states = isinstance(first, Meaning) and isinstance(second, Meaning)
    ours, theirs = (each.states if with_states else each for each in (first, second))
    differences = [np.atleast_2d(ours.get(value, 0) - theirs.get(value, 0)) for value in {*ours, *theirs}]
    spectrum = np.concatenate([np.linalg.eigvalsh(difference) for difference in differences])
    for excess, open_ in ((spectrum[spectrum > 0].sum(), opens[1]), (-spectrum[spectrum < 0].sum(), opens[0])):
        assert excess <= open_ + tolerance, f"they are {excess:.3g} apart:\n{first}\n!=\n{second}"


def job(source, args=(), max_steps=1_000_000, **options):
    return request(source, "main", args, max_steps, measure=True, standalone=False, **options)


def by_reference(source, args=(), most_steps=3000, measure=True, negligible=0):
    """Return the meaning by the reference semantics, which reduces the most probable closure first."""
    checked, interface = frontend.check(job(source, args))
    order = itertools.count()
    found, frontier = Meaning(), [(-1.0, 0, start(checked, interface.inputs))]
    for _ in range(most_steps):
        if not frontier or -frontier[0][0] < negligible:
            break
        minus_p, _, closure = heapq.heappop(frontier)
        if closure.term is calculus.DISCARDED:
            found.discard(-minus_p)
        elif closure.term.is_value:
            _add_closure(found, closure, -minus_p, interface.output, measure)
        elif len(closure.array) > 1024:
            found.unexplored -= minus_p
        else:
            for step in steps(closure):
                heapq.heappush(frontier, (minus_p * step.probability, -next(order), step.closure))
    found.unexplored -= sum(minus_p for minus_p, _, _ in frontier)
    return found


def _add_closure(found, closure, probability, type_, measure):
    if measure:
        for basis, amplitude in closure.array.items():
            value = _value(closure.term, type_, basis.__getitem__)
            found.add(value, np.array([[amplitude * probability**0.5]]))
        return
    places = []
    value = _value(closure.term, type_, places.append)
    rows = defaultdict(lambda: np.zeros([2] * len(places), dtype=complex))
    for basis, amplitude in closure.array.items():
        others = tuple(bit for place, bit in enumerate(basis) if place not in places)
        rows[others][tuple(basis[place] for place in places)] = amplitude * probability**0.5
    found.add(value, np.array(list(rows.values())).reshape(len(rows), -1))


def _value(term, type_, outcome):
    match type_.form:
        case "bit":
            return int(term.form == "inl")
        case "qbit":
            return qlc.Ket(outcome(term.note))
        case "int" | "real":
            return term.note + 0
        case "+":
            side = term.form == "inr"
            return (qlc.Inl, qlc.Inr)[side](_value(term.parts[0], type_.parts[side], outcome))
        case "*":
            first, second = (_value(*pair, outcome) for pair in zip(term.parts, type_.parts, strict=True))
            return (first, *second) if type_.parts[1].form == "*" else (first, second)
        case "data":
            types, members = dict(type_.members), zip(term.note.members, term.parts, strict=True)
            parts = {member.name: _value(part, types[member.name], outcome) for member, part in members}
            return qlc.Record(**parts) if term.note.owner.is_record else qlc.Variant(term.note.name, *parts.values())
        case "list" if term.form == "cons":
            return qlc.List([_value(term.parts[0], type_.parts[0], outcome), *_value(term.parts[1], type_, outcome)])
    return {"list": qlc.List(), "unit": (), "->": qlc.Function()}[type_.form]


def by_host(
    source,
    args=(),
    negligible=1e-9,
    most_outcomes=100_000,
    measure=True,
    most_amplitudes=math.inf,
    noise=None,
    is_sparse=False,
):
    """A sparse run is also a debugger's, so it stops at each `trace` and `dump`."""
    program, interface = pipeline.lower(job(source, args, noise=noise, debug=is_sparse))
    weighing = Probabilities(most_outcomes)
    weighing.negligible = negligible
    machine, simulator = HostMachine(program, 1_000_000, tabulate_for_host), SparseSimulator() if is_sparse else None
    host = (Debugger if is_sparse else Host)(machine, interface.output, weighing, simulator, density=not measure)
    host.say = len
    host.simulator.room = min(host.simulator.room, most_amplitudes)
    samples, found = host.run(interface.inputs, Listener()), Meaning()
    assert abs(samples.counts().total() + samples.unfinished + samples.discarded - 1) < 1e-9
    for value, state in (samples.counts() if measure else samples.states).items():
        found.add_state(value, np.atleast_2d(state))
    found.discard(samples.discarded)
    found.unexplored = samples.unfinished
    return found


def by_circuit(program, **options):
    """Return the meaning of a `qlc.Program` that takes no qubits."""
    return by_decoding(program._circuit, program._decoder, **options)


def by_decoding(circuit, decoder, inputs=0, outputs=0, clean=False, **options):
    """Return a target circuit's meaning: with `inputs`, that of `Program.closed`. If `clean`, ancillas must end in 0."""
    bits = [bit for register in circuit.registers for bit in register.bits]
    simulator = Simulator(circuit.ops, [bits[place] for place in decoder.places], ZERO, **options)
    ancillas = range(max(inputs, outputs), circuit.qubits) if clean else ()
    state = simulator.run(range(inputs), [*range(outputs), *ancillas])
    for wire in ancillas:
        simulator.assert_zero(state, wire, "is an ancilla of an open circuit")
    return _read(simulator, state, decoder, bits, range(inputs), range(outputs))


def by_flat(flat, type_, **options):
    simulator = Simulator(flat.ops, [*flat.value.bits, flat.unfinished, flat.discarded], ANYTHING, **options)
    decoder = ResultDecoder("", type_, [], *link(flat, simulator.columns))
    state = simulator.run(flat.inputs, flat.outputs)
    return _read(simulator, state, decoder, list(simulator.columns), flat.inputs, flat.outputs)


def _read(simulator, state, decoder, bits, inputs, outputs):
    found, outcomes = Meaning(), defaultdict(list)
    places = [(place, simulator.columns[bit]) for place, bit in enumerate(bits) if bit in simulator.results]
    for row, values in enumerate(state.bits.tolist()):
        outcomes[sum(values[column] << place for place, column in places)].append(row)
    for outcome, rows in outcomes.items():
        values, unfinished, discarded = decoder.decode_bits({outcome: 1})
        if not values:
            weight = state.only(rows).weights.sum()
            found.unfinished += unfinished * weight
            found.discard(discarded * weight)
            continue
        (value,) = values
        count = qlc.show(value).count("<qubit>")
        assert count <= len(outputs), "the value has more qubits than the circuit returns"
        wires = [*outputs[:count], *(("half", wire) for wire in inputs)]
        value = (value, qlc.List([qlc.Ket(None)] * len(inputs))) if inputs else value
        found.add(value, simulator.ending_in(state.only(rows), wires).rows.reshape(-1, 1 << len(wires)))
    found.unexplored = simulator.unexplored
    assert abs(sum(found.values()) + found.unfinished + found.unexplored - 1) < 1e-9
    return found
