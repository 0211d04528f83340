"""The lines that `qlc trace` prints for any calculus, their size limits, and the formatting of complex numbers."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

from qlc_runtime.base.errors import Error, Span

LONGEST_TERM, LONGEST_TRACE = 500_000, 100_000_000
"""Limits, in characters, on one printed term and on a whole trace."""


class Line(NamedTuple):
    step: int
    """The number of reduction steps from the start."""
    forks: int
    """The number of those steps at which the tree of outcomes branched."""
    rule: str
    probability: float
    """The probability of this step alone, not of the path."""
    state: str
    """The quantum state in ket notation. It is empty for `.lq` and `.lrho`, whose terms contain their states."""
    qubits: list[str]
    term: str
    end: str
    """`value`, `cut` where the depth ran out, or else empty."""


def too_large(span: Span) -> Error:
    return Error("limit", "this is too large to trace", span, help="trace a smaller case, or lower `--depth`")


def within_bounds(lines: Iterable[Line], span: Span, longest_term: int = LONGEST_TERM) -> list[Line]:
    """Collect the lines, or fail if they are too long. A term with shared subterms can double at each step."""
    kept, length = [], 0
    for line in lines:
        kept.append(line)
        length += len(line.term) + len(line.state)
        if len(line.term) > longest_term or length > LONGEST_TRACE:
            raise too_large(span)
    return kept


def number_text(number: complex, digits: int = 4) -> str:
    real, imaginary = (f"{round(part, digits) + 0:.{digits}g}" for part in (number.real, number.imag))
    if imaginary == "0":
        return real
    return f"{imaginary} * i" if real == "0" else f"{real} + {imaginary} * i".replace("+ -", "- ")


def amplitude_text(amplitude: complex) -> str:
    text = number_text(complex(amplitude)).replace(" * i", "i")
    return {"1": "", "-1": "-", "1i": "i", "-1i": "-i"}.get(text, f"({text})" if " " in text else text)


def matrix_text(rows: Iterable[Iterable[complex]], digits: int = 4) -> str:
    return f"[{', '.join('[' + ', '.join(number_text(complex(x), digits) for x in row) + ']' for row in rows)}]"
