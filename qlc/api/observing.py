"""Reads the observables of a run, and has the program run once for each basis that they need."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from qlc.api.result import Result
from qlc.options import Request
from qlc_runtime.base.errors import UsageError
from qlc_runtime.machine.services import WrongWidth
from qlc_runtime.results.observables import Observable, Observation, observation

_TERM = re.compile(r"\s*([-+]?)\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)?\s*(?(2)\*?)\s*([IXYZ]+)\s*", re.ASCII)
_ROUNDING = 1e-12


def read(observe: Any) -> Observation | None:
    """Of one observable, or several."""
    is_one = isinstance(observe, str) or hasattr(observe, "num_qubits") or not isinstance(observe, Iterable)
    given = [observe] if is_one else list(observe)
    return (
        observation([_parsed(each) if isinstance(each, str) else _of_qiskit(each) for each in given]) if given else None
    )


def _parsed(text: str) -> Observable:
    plain, terms, position = re.sub(r"\s", " ", text.replace("−", "-")), list[tuple[float, str]](), 0
    while position < len(plain) or not terms:
        term = _TERM.match(plain, position)
        if not term or (terms and not term[1]) or not math.isfinite(weight := float(term[2] or 1)):
            raise UsageError(
                f"{text!r:.80} is no sum of Pauli strings; write it as in '0.5 ZZ - IX', with I, X, Y and Z"
            )
        terms.append((-weight if term[1] == "-" else weight, term[3]))
        position = term.end()
    return Observable(text, terms)


def _of_qiskit(operator: Any) -> Observable:
    """Its labels have the first qubit last."""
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
def in_each_basis(request: Request, wanted: Observation | None) -> Iterator[Sequence[Request]]:
    try:
        yield (
            [request.replace(options=request.options.replace(basis=basis)) for basis in wanted.bases]
            if wanted
            else [request]
        )
    except WrongWidth as found:
        assert wanted
        raise wanted.wrong_width(found.qubits) from None


def combined(results: Sequence[Result], wanted: Observation | None) -> Result:
    """The first, with the expectations."""
    first = results[0]
    if wanted:
        first.expectations = wanted.expectations(
            [each.probabilities for each in results], [each.shots for each in results]
        )
    return first
