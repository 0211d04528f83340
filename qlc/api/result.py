"""`Result`, which a run returns, and the decoding of raw counts into one."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

from qlc_runtime.base.errors import UsageError
from qlc_runtime.base.memory import TooLarge
from qlc_runtime.results.decoder import ResultDecoder

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from qlc.api.pictures.histograms import Histogram
    from qlc_runtime.results.observables import Expectation

Counts: TypeAlias = Mapping[Any, int] | Sequence[Any]
"""Raw results: Qiskit's counts, a controller's list of shots, or the output text of a QIR runner."""


class Result:
    """The values that a run returned, as Python values, and how often each occurred."""

    def __init__(
        self,
        type: str,
        weights: Counter[Any],
        unfinished: float,
        *,
        exact: bool = False,
        density: Any = None,
        engine: str | None = None,
    ) -> None:
        self.type = type
        """The type of the values."""
        self.unfinished = unfinished
        """The number of shots, or in an exact run the probability, that reached a bound and so has no value."""
        self.shots: int | None = None if exact else int(weights.total() + unfinished)
        """The number of shots, or None for an exact run."""
        self.density = density
        """The density matrix of the returned qubits, if asked for: a NumPy array, first qubit most significant."""
        self.engine = engine
        """The engine or device that ran the program, or None for counts that were only decoded."""
        self.expectations: list[Expectation] = []
        """The expectation value of each observable that the run was given."""
        self._weights = weights

    @property
    def counts(self) -> Counter[Any]:
        """How many shots gave each value."""
        if self.shots is None:
            raise AttributeError("an exact run has `probabilities`, and no counts")
        return self._weights

    @property
    def probabilities(self) -> dict[Any, float]:
        """The probability of each value, or for a sampled run its relative frequency."""
        return {value: weight / (self.shots or 1) for value, weight in self._weights.items()}

    def plot(self, path: str | os.PathLike[str] | None = None) -> Figure:
        """A histogram as a Matplotlib figure, which is also saved if a `.svg`, `.png` or `.pdf` is named."""
        from qlc.api.pictures import figures

        figures.prepare(path)
        return figures.saved(self._histogram().figure(), path)

    def _histogram(self) -> Histogram:
        from qlc.api.pictures.histograms import Histogram

        return Histogram(self.type, self._weights, self.unfinished, self.shots)

    def __repr__(self) -> str:
        return f"<qlc.Result {dict(self._weights)!r}, unfinished={self.unfinished}>"

    def __str__(self) -> str:
        """A histogram in text."""
        exact = self.shots is None
        lines = [
            f"<{' '.join(text.split())}> = {round(value, 6) + 0:.6f}" + ("" if exact else f" +- {error:.6f}")
            for text, value, error in self.expectations
        ]
        return "\n".join([self._histogram().text(), *lines])

    def _repr_png_(self) -> bytes | None:
        from qlc.api.pictures import figures

        return figures.for_notebook(self.plot)

    def _repr_pretty_(self, printer: Any, _: bool) -> None:
        printer.text(str(self))


def decoded(decoder: ResultDecoder, counts: Counts) -> Result:
    from qlc_runtime.results import controller_output
    from qlc_runtime.results.counts import outcomes

    try:
        if decoder.outputs is None:
            return Result(decoder.type, *decoder.decode_bits(outcomes(counts, decoder.registers)))
        found = controller_output.outcomes(counts, decoder.outputs)
        failed, (values, unfinished) = found.pop(None, 0), decoder.count(found)
    except TooLarge as refusal:
        raise UsageError(f"{refusal}; decode the counts in parts") from None
    return Result(decoder.type, values, unfinished + failed)
