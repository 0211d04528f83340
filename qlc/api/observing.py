"""Parses the observables of a run, and makes one request for each measurement basis that they need."""

from __future__ import annotations

import math
import re
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from qlc.options import Request
from qlc_runtime.base.errors import UsageError
from qlc_runtime.machine.services import WrongWidth
from qlc_runtime.results.observables import Observable, Observation

_TERM = re.compile(r"\s*([-+]?)\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)?\s*(?(2)\*?)\s*([IXYZ]+)\s*", re.ASCII)
_ROUNDING = 1e-12


def read(observe: object) -> Observation | None:
    """Parse the `observe` argument, which is one observable or several. Return None if there are none."""
    is_one = isinstance(observe, str) or hasattr(observe, "num_qubits")
    given = list(observe) if isinstance(observe, Iterable) and not is_one else [observe]
    observables = [_parsed(each) if isinstance(each, str) else _from_qiskit(each) for each in given]
    return Observation(observables) if observables else None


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
    if not is_operator(operator):
        raise UsageError(f"an observable is a str such as '0.5 ZZ - IX', or a SparsePauliOp, not {operator!r:.80}")
    terms = terms_of(operator)
    return Observable(" + ".join(f"{weight:.12g} {letters}" for weight, letters in terms).replace("+ -", "- "), terms)


def is_operator(value: object) -> bool:
    qiskit = sys.modules.get("qiskit.quantum_info")
    return isinstance(value, (qiskit.SparsePauliOp, qiskit.SparseObservable, qiskit.Pauli) if qiskit else ())


def terms_of(operator: object) -> list[tuple[float, str]]:
    """Return the weights and the strings of one of Qiskit's operators, whose own labels have the first qubit last."""
    from qiskit.quantum_info import SparseObservable, SparsePauliOp

    if isinstance(operator, SparseObservable):
        operator = SparsePauliOp.from_sparse_observable(operator)
    pairs = SparsePauliOp(operator).to_list()
    if not all(isinstance(w, complex) and abs(w.imag) <= _ROUNDING * (1 + abs(w.real)) < math.inf for _, w in pairs):
        raise UsageError("the weights of a sum of Pauli strings must be real numbers")
    return [(float(weight.real), label[::-1]) for label, weight in pairs]


def in_basis(request: Request, basis: str | None) -> Request:
    return request.replace(options=request.options.replace(basis=basis))


def in_each_basis(request: Request, observed: Observation | None) -> list[Request]:
    return [in_basis(request, basis) for basis in observed.bases] if observed else [request]


@contextmanager
def checking_widths(observed: Observation | None) -> Iterator[None]:
    """Report a program that returns more or fewer qubits than the observables have."""
    try:
        yield
    except WrongWidth as found:
        assert observed
        raise observed.wrong_width(found.qubits) from None
