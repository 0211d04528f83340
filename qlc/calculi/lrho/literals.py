"""Parses and validates the literals of `.lrho`: kets, density matrices, gates, and the weights of a sum."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence

import numpy as np

from qlc.calculi.lrho.terms import GateUse, Term
from qlc.front.infer import matrices
from qlc.front.syntax.parse import parse_term
from qlc_runtime.base.errors import Error, Span
from qlc_runtime.base.trampoline import run_trampoline
from qlc_runtime.ir.gates import GATES

ROTATIONS = {name for name, kind in GATES.items() if kind.angles} | {"CR"}
GATE_NAMES = {*GATES, "I", "CNOT", "CR"}
_TOLERANCE = 1e-6


def ket(span: Span) -> Term:
    letters, *bra = re.findall("[-+01]+", span.text.replace("−", "-"))
    if bra not in ([], [letters]):
        raise Error("not-a-state", "this is not Hermitian: the bra must repeat the ket", span)
    return Term("ket", (), span, letters)


def matrix(span: Span) -> Term:
    rows = matrices.entries(parse_term(span))
    if not matrices.is_square(rows):
        raise Error("not-a-state", "a density matrix is square, with 2, 4, 8, ... rows", span)
    rho = np.array(rows, dtype=complex)
    if np.abs(rho).max() > 1 + _TOLERANCE:
        raise Error("not-a-state", "this is not a density matrix: it has an entry larger than 1", span)
    if np.abs(rho - rho.conj().T).max() > _TOLERANCE:
        raise Error("not-a-state", "this is not a density matrix: it is not Hermitian", span)
    if abs((trace := np.trace(rho).real) - 1) > _TOLERANCE:
        raise Error("not-a-state", f"this is not a density matrix: its trace is {trace:.7g}, not 1", span)
    if (least := np.linalg.eigvalsh(rho)[0]) < -_TOLERANCE:
        raise Error("not-a-state", f"this is not a density matrix: it has the eigenvalue {least:.7g}", span)
    return Term("matrix", (), span, rho / trace)


def gate(name: str, angle: Span | None, span: Span) -> GateUse:
    if name not in ROTATIONS:
        return "CX" if name == "CNOT" else name, ()
    if angle is None:
        raise Error("syntax", f"`{name}` needs a number", span, help=f"as in `{name} 2` or `{name} (4 / 2)`")
    return ("CP", (math.tau * 0.5 ** max(_real(angle), 0),)) if name == "CR" else (name, (_real(angle),))


def weights(spans: Sequence[Span], whole: Span) -> tuple[float, ...]:
    found = [_real(span) for span in spans]
    if min(found) <= 0 or abs(sum(found) - 1) > _TOLERANCE:
        raise Error("not-a-state", f"weights must be positive and sum to 1, and these sum to {sum(found):.7g}", whole)
    return tuple(weight / sum(found) for weight in found)


def _real(span: Span) -> float:
    number = run_trampoline(matrices.constant(parse_term(span)))
    if abs(number.imag) > 1e-12:
        raise Error("type-mismatch", "this has to be a real number", span)
    return number.real
