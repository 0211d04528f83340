"""Expectations of Pauli sums on the returned qubits: from shots in each of a few bases, or from the final state."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any, NamedTuple

from qlc_runtime.base.errors import UsageError
from qlc_runtime.results import values
from qlc_runtime.results.means import Estimator, total

_AS_X, _AS_Z = str.maketrans("IXYZ", "0110"), str.maketrans("IXYZ", "0011")


class Expectation(NamedTuple):
    """The mean of an observable, and the standard error of that."""

    observable: str
    value: float
    error: float


class Observable(NamedTuple):
    text: str
    terms: Sequence[tuple[float, str]]
    """The Pauli strings with their coefficients, as (weight, one letter for each qubit)."""


class Observation:
    def __init__(self, observables: Sequence[Observable], bases: Sequence[str] | None = None) -> None:
        self.observables, self._given_bases = observables, bases
        self.strings = list({letters: None for each in observables for _, letters in each.terms})
        """The Pauli strings of all the observables, each once."""
        self.first_basis = "Z" * len(self.strings[0]) if len(set(map(len, self.strings))) == 1 else ""
        """The basis that gives the counts. Strings of mixed lengths get one that fits no value."""

    @cached_property
    def bases(self) -> Sequence[str]:
        """The measurement bases, from greedy grouping of the strings that commute qubit-wise."""
        if self._given_bases is not None:
            return self._given_bases
        if not self.first_basis:
            return [""]
        bases = [_Masks.of(self.first_basis)]
        for string in map(_Masks.of, sorted(self.strings, key=lambda letters: (letters.count("I"), letters))):
            number = next((number for number, basis in enumerate(bases) if string.shares(basis)), len(bases))
            x, z = bases[number] if number < len(bases) else string
            bases[number : number + 1] = [_Masks(x | string.x, z | string.z)]
        places = range(len(self.first_basis))
        return ["".join("ZXZY"[(x >> n & 1) + 2 * (z >> n & 1)] for n in places) for x, z in bases]

    @property
    def is_covered(self) -> bool:
        """Whether each string has a basis, as it must unless the bases are given."""
        bases = list(map(_Masks.of, self.bases))
        return all(any(map(_Masks.of(letters).shares, bases)) for letters in self.strings)

    @cached_property
    def _groups(self) -> list[dict[int, list[tuple[float, int]]]]:
        """For each observable, the weights and the supports of its terms, by the first basis that has their letters."""
        bases, found = list(map(_Masks.of, self.bases)), []
        for _, terms in self.observables:
            found.append(group := dict[int, list[tuple[float, int]]]())
            for weight, letters in terms:
                string = _Masks.of(letters)
                number = next(number for number, basis in enumerate(bases) if string.shares(basis))
                group.setdefault(number, []).append((weight, string.x | string.z))
        return found

    def wrong_width(self, qubits: int) -> UsageError:
        letters = next(letters for each in self.observables for _, letters in each.terms if len(letters) != qubits)
        has = "1 letter" if len(letters) == 1 else f"{len(letters)} letters"
        returns = "1 qubit" if qubits == 1 else f"{qubits} qubits"
        hint = "" if qubits else "; return the qubits themselves, without measuring them"
        return UsageError(f"the Pauli string {letters:.80} has {has}, but the program returns {returns}{hint}")

    def sampled(self, runs: Sequence[Estimator]) -> list[Expectation]:
        """Estimate each observable from the shots in each basis. Terms that share shots are summed in each shot."""
        outcomes = [list(map(self._outcome, run.values)) for run in runs]
        found = []
        for (text, _), group in zip(self.observables, self._groups, strict=True):
            parts = [runs[n].estimate([_score(terms, each) for each in outcomes[n]]) for n, terms in group.items()]
            found.append(Expectation(text, *total(parts)))
        return found

    def exact(self, means: Sequence[float]) -> list[Expectation]:
        """Add up each observable from the means of the `strings`."""
        known = dict(zip(self.strings, means, strict=True))
        return [
            Expectation(text, sum(weight * known[letters] for weight, letters in terms) + 0.0, 0.0)
            for text, terms in self.observables
        ]

    def _outcome(self, value: Any) -> int:
        bits = list(_kets(value))
        if len(bits) != len(self.first_basis):
            raise self.wrong_width(len(bits))
        return sum(bit << place for place, bit in enumerate(bits))


class _Masks(NamedTuple):
    """A Pauli string as the qubits on which it has X or Y, and those on which it has Z or Y."""

    x: int
    z: int

    @staticmethod
    def of(letters: str) -> _Masks:
        return _Masks(*(int(letters.translate(table)[::-1], 2) for table in (_AS_X, _AS_Z)))

    def shares(self, other: _Masks) -> bool:
        """Whether one basis measures both, as they have the same letter wherever neither has I."""
        return not (self.x | self.z) & (other.x | other.z) & (self.x ^ other.x | self.z ^ other.z)


def _score(terms: Sequence[tuple[float, int]], outcome: int) -> float:
    return sum(-weight if (support & outcome).bit_count() % 2 else weight for weight, support in terms)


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
