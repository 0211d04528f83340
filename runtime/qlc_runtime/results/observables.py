"""Expectations of Pauli sums on the returned qubits, from one run of the program for each of a few bases."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from qlc_runtime.base.errors import UsageError
from qlc_runtime.base.record import Record
from qlc_runtime.results import values


class Expectation(NamedTuple):
    """The mean of an observable, and the standard error of that."""

    observable: str
    value: float
    error: float


class Observable(NamedTuple):
    text: str
    terms: Sequence[tuple[float, str]]
    """The Pauli strings with their coefficients, as (weight, one letter for each qubit)."""


class Observation(Record):
    observables: Sequence[Observable]
    bases: Sequence[str]
    """The measurement bases. A term uses the first that has all its letters. Basis 0 is all Z and gives the counts."""

    def wrong_width(self, qubits: int) -> UsageError:
        letters = next(letters for each in self.observables for _, letters in each.terms if len(letters) != qubits)
        has = "1 letter" if len(letters) == 1 else f"{len(letters)} letters"
        returns = "1 qubit" if qubits == 1 else f"{qubits} qubits"
        hint = "" if qubits else "; return the qubits themselves, without measuring them"
        return UsageError(f"the Pauli string {letters:.80} has {has}, but the program returns {returns}{hint}")

    def expectations(self, runs: Sequence[Mapping[Any, float]], shots: Sequence[int | None]) -> list[Expectation]:
        """Estimate each observable from each basis's frequencies or probabilities. An unfinished shot counts as 0."""
        outcomes = [[(self._outcome(value), probability) for value, probability in run.items()] for run in runs]
        found = []
        for text, terms in self.observables:
            shared: dict[int, list[tuple[float, int]]] = {}
            for weight, letters in terms:
                number = next(number for number, basis in enumerate(self.bases) if _merged(basis, letters) == basis)
                shared.setdefault(number, []).append((weight, _bits([letter != "I" for letter in letters])))
            moments = [(*_moments(masks, outcomes[number]), shots[number]) for number, masks in shared.items()]
            error = math.sqrt(sum(variance / max(1, count - 1) for _, variance, count in moments if count))
            found.append(Expectation(text, sum(mean for mean, _, _ in moments) + 0.0, error))
        return found

    def _outcome(self, value: Any) -> int:
        bits = list(_kets(value))
        if len(bits) != len(self.bases[0]):
            raise self.wrong_width(len(bits))
        return _bits(bits)


def observation(observables: Sequence[Observable]) -> Observation:
    """Group qubit-wise commuting terms into bases, greedily. Mixed lengths get a basis that fits no value."""
    strings = sorted({letters for each in observables for _, letters in each.terms}, key=lambda s: (s.count("I"), s))
    if len(set(map(len, strings))) > 1:
        return Observation(observables, [""])
    bases = ["Z" * len(strings[0])]
    for letters in strings:
        number = next((number for number, basis in enumerate(bases) if _merged(basis, letters)), len(bases))
        bases[number : number + 1] = [_merged(bases[number], letters) if number < len(bases) else letters]
    return Observation(observables, [basis.replace("I", "Z") for basis in bases])


def _merged(a: str, b: str) -> str:
    """Return the basis that measures two Pauli strings, or "" if they do not commute qubit-wise."""
    pairs = list(zip(a, b, strict=True))
    return "".join(y if x == "I" else x for x, y in pairs) if all(x == y or "I" in (x, y) for x, y in pairs) else ""


def _moments(terms: Sequence[tuple[float, int]], outcomes: Sequence[tuple[int, float]]) -> tuple[float, float]:
    """The mean and the variance of one shot. The terms are summed first, since they are not independent."""
    sums = [
        (sum(-weight if (mask & outcome).bit_count() % 2 else weight for weight, mask in terms), probability)
        for outcome, probability in outcomes
    ]
    mean, unfinished = (
        math.fsum(total * probability for total, probability in sums),
        1 - math.fsum(probability for _, probability in sums),
    )
    totals = [*sums, (0.0, max(0.0, unfinished))]
    return mean, sum((total - mean) * (total - mean) * probability for total, probability in totals)


def _bits(digits: Sequence[int]) -> int:
    return sum(digit << place for place, digit in enumerate(digits))


def _kets(root: Any) -> Iterator[int]:
    """Yield the measured bit of each qubit in a value, from left to right."""
    todo = [root]
    while todo:
        value = todo.pop()
        if isinstance(value, values.Ket):
            yield value.value
        elif isinstance(value, values.Inl | values.Inr | values.Variant):
            todo.append(value.value)
        elif isinstance(value, tuple | values.Record):
            todo += reversed(value if isinstance(value, tuple) else vars(value).values())
