"""The denotation of a program, as a quantum instrument: for each classical result, the Choi matrix of its map.

Each input qubit is one half of a Bell pair, and the other halves join the result. That Choi state, times the dimension
of the input, is the Choi matrix. Without inputs it is the density matrix of the returned qubits, and its trace is the
probability of the result.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from qlc import pipeline
from qlc.api.equivalence.fields import inputs_of, with_sorted_fields
from qlc.options import Request
from qlc.stage.stage import tabulate_for_host
from qlc_runtime.base.errors import Error
from qlc_runtime.base.memory import memory_errors
from qlc_runtime.engines.host.driver import Host
from qlc_runtime.engines.host.machine import HostMachine
from qlc_runtime.engines.host.qubits import Qubits
from qlc_runtime.engines.host.weighing import Probabilities
from qlc_runtime.ir.data import Pair, Wire, make_list
from qlc_runtime.ir.value_types import ValueType
from qlc_runtime.machine.control import Frame, State, last_frame, returning
from qlc_runtime.machine.services import OutOfSteps
from qlc_runtime.results.columns import Array
from qlc_runtime.results.values import show

_MOST_INPUT_BITS, _MOST_INPUT_QUBITS = 10, 5
_MOST_UNFINISHED = 1e-8
"""The probability of not finishing that is allowed on any input: a tenth of the least difference that is reported."""


class Meaning:
    def __init__(self, job: Request, ignore_brackets: bool) -> None:
        """Lower a program. `ignore_brackets` lets a list in one calculus match a tuple in another."""
        self._job, self._ignore_brackets = job, ignore_brackets
        self._program, self._interface = pipeline.lower(job)
        found = inputs_of(self._interface.declared_inputs)
        self.inputs = found or []
        self.forms = [each.form for each in self.inputs]
        self.texts: dict[str, str] = {}
        """How the program itself prints each outcome that `choi` has given."""
        span, help = self._program.span, "give it further arguments with `--arg`"
        if any(part.form == "->" for part in self._interface.output.everything()) or "real" in self.forms:
            raise Error("limit", "only data, and functions on bits and qubits, can be compared", span, help=help)
        bits, qubits = map(self.forms.count, ("bit", "qbit"))
        if found is None or bits > _MOST_INPUT_BITS or qubits > _MOST_INPUT_QUBITS:
            message = f"a function can be compared on at most {_MOST_INPUT_BITS} bits and {_MOST_INPUT_QUBITS} qubits"
            raise Error("limit", message, span, help=help)

    def choi(self, bits: Sequence[bool], order: Sequence[int]) -> dict[str, Array]:
        """Return the Choi matrix of each outcome. Input i takes the bit or Bell pair of input `order[i]`."""
        of_bits, of_qubits = (
            [index for index, form in zip(order, self.forms, strict=True) if form == kind] for kind in ("bit", "qbit")
        )
        own_bits = [bits[sorted(of_bits).index(index)] for index in of_bits]
        found: dict[str, Array] = {}
        for ((value,), _), state in self._final_states(own_bits, np.argsort(of_qubits).tolist()).items():
            ordered, returned = with_sorted_fields(value)
            width = len(state).bit_length() - 1
            axes = [*returned, *range(len(returned), width)]
            moved = state.reshape([2] * 2 * width).transpose([*axes, *(width + axis for axis in axes)])
            self.texts[outcome := self._text(ordered)] = self._text(value)
            found[outcome] = found.get(outcome, 0) + moved.reshape(state.shape) * 2 ** len(of_qubits)
        return found

    def _final_states(self, bits: Sequence[bool], qubits: Sequence[int]) -> dict[Any, Array]:
        """Return, for each result, the density matrix of its qubits and the other halves of the Bell pairs."""
        count, weighing = len(qubits), Probabilities()
        machine = HostMachine(self._program, self._job.options.max_steps, tabulate_for_host)
        halves = make_list([Wire(count + number) for number in qubits])
        pairs = Qubits(tuple(range(2 * count)), np.eye(1 << count, dtype=complex).reshape(-1, 1) / 2 ** (count / 2))
        output = ValueType("list", [self._interface.output])
        value_type = ValueType("*", [output, ValueType("list", [ValueType("qbit")])])
        with_halves = returning("halves", lambda value, wires: Pair(make_list([value]), wires), halves)
        k = Frame(with_halves, last_frame(machine.entry), machine.entry)
        weighing.negligible /= 2**count  # All the neglected probability may belong to one input.
        try:
            closure, argument, _ = machine.start(self._interface.inputs, bits)
        except OutOfSteps:
            raise self._unfinished(1.0) from None
        with memory_errors(self._program.span, "compare smaller cases"):
            samples = Host(machine, value_type, weighing, density=True).run_from(State(closure, argument, k), pairs)
        if samples.unfinished * 2**count > _MOST_UNFINISHED:
            raise self._unfinished(samples.unfinished)
        return samples.states

    def _unfinished(self, probability: float) -> Error:
        message = f"with probability {probability:.3g} this does not end within the bounds, so it cannot be compared"
        return Error("limit", message, self._program.span, help="raise `--max-steps`")

    def _text(self, value: Any) -> str:
        return re.sub(r"[][()]", "", show(value)) if self._ignore_brackets else show(value)
