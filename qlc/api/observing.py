"""Parses the observables of a run, and makes one request for each measurement basis that they need."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager

from qlc.api.result import Result
from qlc.options import Request
from qlc_runtime.base.errors import UsageError
from qlc_runtime.machine.services import WrongWidth
from qlc_runtime.results.observables import Observable, Observation, observation

_TERM = re.compile(r"\s*([-+]?)\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)?\s*(?(2)\*?)\s*([IXYZ]+)\s*", re.ASCII)
_ROUNDING = 1e-12


def read(observe: object) -> Observation | None:
    """Parse the `observe` argument, which is one observable or several. Return None if there are none."""
    is_one = isinstance(observe, str) or hasattr(observe, "num_qubits")
    given = list(observe) if isinstance(observe, Iterable) and not is_one else [observe]
    observables = [_parsed(each) if isinstance(each, str) else _from_qiskit(each) for each in given]
    return observation(observables) if observables else None


def _parsed(text: str) -> Observable:
    plain, terms, position = re.sub(r"\s", " ", text.replace("−", "-")), list[tuple[float, str]](), 0
    while position < len(plain) or not terms:
        term = _TERM.match(plain, position)
        if not term or (terms and not term[1]) or not math.isfinite(weight := float(term[2] or 1)):
            raise UsageError(f"{text!r:.80} is no sum of Pauli strings; write it as '0.5 ZZ - IX', with I, X, Y and Z")
        terms.append((-weight if term[1] == "-" else weight, term[3]))
        position = term.end()
    return Observable(text, terms)


def _from_qiskit(operator: object) -> Observable:
    """Convert one of Qiskit's operators, whose labels have the first qubit last."""
    from qiskit import quantum_info

    if isinstance(operator, quantum_info.SparseObservable):
        operator = quantum_info.SparsePauliOp.from_sparse_observable(operator)
    if not isinstance(operator, quantum_info.SparsePauliOp | quantum_info.Pauli):
        raise UsageError(f"an observable is a str such as '0.5 ZZ - IX', or a SparsePauliOp, not {operator!r:.80}")
    pairs = quantum_info.SparsePauliOp(operator).to_list()
    if not all(isinstance(w, complex) and abs(w.imag) <= _ROUNDING * (1 + abs(w.real)) < math.inf for _, w in pairs):
        raise UsageError("the weights of an observable must be real numbers")
    terms = [(float(weight.real), label[::-1]) for label, weight in pairs]
    return Observable(" + ".join(f"{weight:.12g} {letters}" for weight, letters in terms).replace("+ -", "- "), terms)


@contextmanager
def in_each_basis(request: Request, observed: Observation | None) -> Iterator[Sequence[Request]]:
    if not observed:
        yield [request]
        return
    try:
        yield [request.replace(options=request.options.replace(basis=basis)) for basis in observed.bases]
    except WrongWidth as found:
        raise observed.wrong_width(found.qubits) from None


def combined(results: Sequence[Result], observed: Observation | None) -> Result:
    """Return the first basis's result, with the expectation values computed from the kept shots of all the bases."""
    first = results[0]
    if observed:
        if not all(each._kept for each in results):
            raise UsageError("`postselect` has discarded every shot, so the observables have no expectation value")
        shares = [{value: weight / each._kept for value, weight in each._weights.items()} for each in results]
        first.expectations = observed.expectations(shares, [each.shots and int(each._kept) for each in results])
    return first
