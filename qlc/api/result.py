"""`Result`, which a run returns, and the decoding of raw counts into one."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, TypeAlias

from qlc_runtime.base.errors import Span, UsageError
from qlc_runtime.base.memory import TooLarge, memory_errors
from qlc_runtime.results.decoder import ResultDecoder
from qlc_runtime.results.intervals import wilson

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from numpy.typing import NDArray

    from qlc.api.pictures.histograms import Histogram
    from qlc_runtime.results.observables import Expectation
    from qlc_runtime.results.samples import Samples
    from qlc_runtime.results.shots import Shots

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
        discarded: float = 0,
    ) -> None:
        self.type = type
        """The type of the values."""
        self.unfinished = unfinished
        """The number of shots, or in an exact run the probability, that reached a bound and so has no value."""
        self.discarded = discarded
        """The number of shots, or the probability, that `postselect` discarded. The others are the *kept* shots."""
        self.shots: int | None = None if exact else int(weights.total() + unfinished + discarded)
        """The number of shots, or None for an exact run."""
        self.density = density
        """The density matrix of the returned qubits, if asked for: a NumPy array, first qubit most significant."""
        self.engine = engine
        """The engine or device that ran the program, or None for counts that were only decoded."""
        self.expectations: list[Expectation] = []
        """The expectation value of each observable that the run was given."""
        self._counted = weights

    @property
    def _weights(self) -> Counter[Any]:
        return self._counted

    @property
    def _kept(self) -> float:
        return self._weights.total() + self.unfinished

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

    def interval(self, value: Any) -> tuple[float, float]:
        """The 95% Wilson interval of a value's share of the kept shots. In an exact run both ends are that share."""
        if isinstance(value, str):
            raise UsageError(f"{value!r:.80} is text; give a value as `counts` has it, such as 1 or (0, 1)")
        weight, kept = self._weights[_hashable(value)], self._kept
        return (weight / kept, weight / kept) if self.shots is None and kept else wilson(weight, kept)

    @property
    def memory(self) -> list[Any]:
        """The value of each shot, in a random order, with None for one that is unfinished or discarded."""
        raise ShotsNotKept

    def to_array(self) -> NDArray[Any]:
        """For a value that is bits in a fixed shape, a row for each shot of `memory` that has one, and a column for
        each bit from the left.
        """
        raise ShotsNotKept

    @property
    def detectors(self) -> NDArray[Any]:
        """A row for each shot of `memory` that has a value, and a column for each detector: 1 where it fired."""
        raise ShotsNotKept

    def plot(self, path: str | os.PathLike[str] | None = None) -> Figure:
        """A histogram as a Matplotlib figure, which is also saved if a `.svg`, `.png` or `.pdf` is named."""
        from qlc.api.pictures import figures

        figures.prepare(path)
        return figures.saved(self._histogram().figure(), path)

    def _histogram(self) -> Histogram:
        from qlc.api.pictures.histograms import Histogram

        return Histogram(self.type, self._weights, self.unfinished, self.discarded, self.shots)

    def __repr__(self) -> str:
        discarded = f", discarded={self.discarded}" if self.discarded else ""
        return f"<qlc.Result {dict(self._weights)!r}, unfinished={self.unfinished}{discarded}>"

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


class ShotsNotKept(UsageError, AttributeError):
    def __init__(self) -> None:
        super().__init__("this result has only counts; run with `memory=True` to keep the single shots")


class ResultWithShots(Result):
    """The result of a run with `memory`. It makes Python values only once they are asked for."""

    def __init__(self, type: str, samples: Samples, shots: Shots, span: Span) -> None:
        super().__init__(
            type, Counter(), int(samples.unfinished), engine=samples.engine, discarded=int(samples.discarded)
        )
        self.shots, self._samples, self._single_shots, self._span = int(samples.total), samples, shots, span

    @cached_property
    def _weights(self) -> Counter[Any]:
        with memory_errors(self._span, ""):
            return self._samples.counts()

    @cached_property
    def memory(self) -> list[Any]:
        with memory_errors(self._span, ""):
            return self._single_shots.values()

    def to_array(self) -> NDArray[Any]:
        with memory_errors(self._span, ""):
            return self._single_shots.array()

    @cached_property
    def detectors(self) -> NDArray[Any]:
        with memory_errors(self._span, ""):
            return self._single_shots.detectors()


def _hashable(value: Any) -> Any:
    return tuple(map(_hashable, value)) if type(value) in (list, tuple) else value


def of_outcomes(stored: ResultDecoder, outcomes: Mapping[Any, int], decoder: object, failed: int = 0) -> Result:
    """Decode the outcomes of a circuit, or of a controller, on which `failed` more shots ended in a fault."""
    if stored.error_models:
        from qlc_runtime.results.samples import counted

        found = counted(stored.with_decoder(decoder), outcomes)
    else:
        found = stored.decode_bits(outcomes) if stored.outputs is None else stored.count(outcomes)
    return Result(stored.type, found.counts, found.unfinished + failed, discarded=found.discarded)


def decoded(stored: ResultDecoder, counts: Counts, decoder: object = None) -> Result:
    from qlc_runtime.results import controller_output
    from qlc_runtime.results.counts import outcomes

    try:
        if stored.outputs is None:
            return of_outcomes(stored, outcomes(counts, stored.registers), decoder)
        found = controller_output.outcomes(counts, stored.outputs)
        failed = found.pop(None, 0)
        return of_outcomes(stored, found, decoder, failed)
    except TooLarge as refusal:
        raise UsageError(f"{refusal}; decode the counts in parts") from None
