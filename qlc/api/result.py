"""What a run gives."""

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
"""Qiskit's counts. From a controller, a list of shots or the text of a QIR runner."""


class Result:
    """The values of a run, as Python values, and how often each came."""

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
        """The shots, or in an exact run the probability, that ran into a bound. It belongs to no value."""
        self.shots: int | None = None if exact else int(weights.total() + unfinished)
        """None for an exact run."""
        self.density = density
        """If it was asked for, the state of the returned qubits as a NumPy matrix, the first most significant."""
        self.engine = engine
        """What simulated or ran the program. None for counts that were only decoded."""
        self.expectations: list[Expectation] = []
        """One for each observable that the run was given."""
        self._weights = weights

    @property
    def counts(self) -> Counter[Any]:
        """How many shots gave each value."""
        if self.shots is None:
            raise AttributeError("an exact run has `probabilities`, and no counts")
        return self._weights

    @property
    def probabilities(self) -> dict[Any, float]:
        """For a sampled run, these are the frequencies."""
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
        lines = [
            f"<{' '.join(text.split())}> = {round(value, 6) + 0:.6f}" + f" +- {error:.6f}" * (self.shots is not None)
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
