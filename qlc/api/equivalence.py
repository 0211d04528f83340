"""Compares two programs by what they denote: each value, with its probability and the state of its qubits.

A function on qubits is given one half of a Bell pair for each, and the other halves join its result. That state fixes
the whole channel, so a difference in it shows on some input made of |0>, |1>, |+> and |+i>.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from itertools import product
from typing import Any

import numpy as np

from qlc import pipeline
from qlc.api.refusals import refusing
from qlc.pipeline import Request, calculus
from qlc.stage.stage import tabulate_for_host
from qlc_runtime.base.errors import Error
from qlc_runtime.ir.data import Pair, Wire, make_list
from qlc_runtime.ir.layout import Layout
from qlc_runtime.machine.control import FINISH, Frame, State, returning
from qlc_runtime.readout.values import show
from qlc_runtime.simulate.host.driver import Host
from qlc_runtime.simulate.host.machine import HostMachine
from qlc_runtime.simulate.host.qubits import Qubits
from qlc_runtime.simulate.host.weighing import Probabilities

_TOLERANCE = 1e-7
_MOST_INPUT_BITS, _MOST_INPUT_QUBITS = 10, 5
_PROBES = {"|0>": [1, 0], "|1>": [0, 1], "|+>": [0.5**0.5, 0.5**0.5], "|+i>": [0.5**0.5, 0.5**0.5 * 1j]}


def difference(a: Request, b: Request) -> dict[str, str] | None:
    """An `input`, if they take one, an `outcome` and the `reason`, or None if the two mean the same."""
    loosely = calculus(a.source) != calculus(b.source)
    first, second = _Meaning(a, loosely), _Meaning(b, loosely)
    if first.inputs != second.inputs:
        takes = [" * ".join(meaning.inputs) or "nothing" for meaning in (first, second)]
        return {"reason": f"the first takes {takes[0]}, and the second {takes[1]}"}
    for bits in product((False, True), repeat=first.inputs.count("bit")):
        ours, theirs = first.states(bits), second.states(bits)
        for outcome in sorted({*ours, *theirs}):
            pair = [states.get(outcome, 0 * {**ours, **theirs}[outcome]) for states in (ours, theirs)]
            if np.abs(pair[0] - pair[1]).max() > _TOLERANCE:
                return _witness(first.inputs, bits, outcome, pair)
    return None


def _witness(inputs: Sequence[str], bits: Sequence[bool], outcome: str, pair: list[Any]) -> dict[str, str]:
    size = 1 << inputs.count("qbit")

    def outputs(probes: Sequence[str]) -> list[Any]:
        vector = np.ones(1)
        for probe in probes:
            vector = np.kron(vector, _PROBES[probe])
        return [
            size * np.einsum("aibj,i,j->ab", s.reshape(len(s) // size, size, -1, size), vector, vector.conj())
            for s in pair
        ]

    probes = max(
        product(_PROBES, repeat=inputs.count("qbit")), key=lambda p: np.abs(np.subtract(*outputs(p))).max().round(9)
    )
    chances = [np.trace(state).real for state in outputs(probes)]
    reason = f"it has probability {chances[0]:.6g} in the first, and {chances[1]:.6g} in the second"
    if abs(chances[0] - chances[1]) <= _TOLERANCE:
        distance = np.abs(np.linalg.eigvalsh(np.subtract(*outputs(probes)))).sum() / 2 / chances[0]
        reason = f"its qubits are in different states, at a trace distance of {distance:.6g}"
    values = {"bit": (str(int(bit)) for bit in bits), "qbit": iter(probes)}
    given = ", ".join(next(values[form]) for form in inputs)
    return {**({"input": given} if inputs else {}), "outcome": outcome, "reason": reason}


def _leaves(layouts: Sequence[Layout]) -> Iterator[str]:
    seen, todo = 0, list(layouts[::-1])
    while todo and (seen := seen + 1) < 100_000:
        layout = todo.pop()
        todo += layout.parts[::-1]
        yield from [] if layout.parts else [layout.form]


class _Meaning:
    def __init__(self, job: Request, loosely: bool) -> None:
        """Between calculi, results are compared `loosely`: one's list may be the other's tuple."""
        self.job, self.loosely = job, loosely
        self.program, self.face = pipeline.lower(job)
        self.inputs = [form for form in _leaves(self.face.inputs) if form != "unit"]
        span, help = self.program.span, "give it further arguments with `--arg`"
        if any(part.form == "->" for part in self.face.output.everything()) or "real" in self.inputs:
            raise Error("limit", "only data, and functions on bits and qubits, can be compared", span, help=help)
        if self.inputs.count("bit") > _MOST_INPUT_BITS or self.inputs.count("qbit") > _MOST_INPUT_QUBITS:
            message = f"a function can be compared on at most {_MOST_INPUT_BITS} bits and {_MOST_INPUT_QUBITS} qubits"
            raise Error("limit", message, span, help=help)

    def states(self, bits: Sequence[bool]) -> dict[str, Any]:
        count = self.inputs.count("qbit")
        machine = HostMachine(self.program, self.job.options.max_steps, tabulate_for_host)
        closure, argument, _ = machine.start(self.face.inputs, bits)
        halves = make_list([Wire(count + number) for number in range(count)])
        pairs = Qubits(tuple(range(2 * count)), np.eye(1 << count, dtype=complex).reshape(-1, 1) / 2 ** (count / 2))
        layout = Layout("*", [Layout("list", [self.face.output]), Layout("list", [Layout("qbit")])])
        k = Frame(returning("halves", lambda value, wires: Pair(make_list([value]), wires), halves), FINISH)
        with refusing(self.program, "compare smaller cases"):
            tally = Host(machine, layout, Probabilities(), density=True).run_from(State(closure, argument, k), pairs)
        if tally.unfinished > _TOLERANCE / 10:
            message = (
                f"with probability {tally.unfinished:.3g} this does not end within the bounds, so it cannot be compared"
            )
            raise Error("limit", message, self.program.span, help="raise `--max-steps`")
        found: dict[str, Any] = {}
        for ((value,), _), state in tally.states.items():
            text = re.sub(r"[][()]", "", show(value)) if self.loosely else show(value)
            found[text] = found.get(text, 0) + state
        return found
