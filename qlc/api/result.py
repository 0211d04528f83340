"""`Result`, which a run returns."""

from __future__ import annotations

import math
import numbers
import os
from collections import Counter
from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING, Any

from qlc_runtime.base.errors import Span, UsageError
from qlc_runtime.base.listener import Listener
from qlc_runtime.base.memory import memory_errors
from qlc_runtime.results.intervals import wilson
from qlc_runtime.results.means import Estimator, IndependentShots, Mean, total
from qlc_runtime.results.values import show

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from numpy.typing import NDArray

    from qlc.api.pictures.histograms import Histogram, MitigatedHistogram
    from qlc_runtime.experiments.estimator import InstanceEstimator
    from qlc_runtime.results.observables import Expectation
    from qlc_runtime.results.samples import Samples
    from qlc_runtime.results.shots import SingleShots

_DEVIATIONS, _ROUNDING = 1.96, 1e-8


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
        self.values: tuple[float, ...] = ()
        """The values that the run gave to the parameters."""
        self._counted = weights
        self._instances: InstanceEstimator | None = None
        """The estimator of a twirled run, whose shots are not independent."""

    @property
    def _weights(self) -> Counter[Any]:
        return self._counted

    @property
    def _kept(self) -> float:
        return self._weights.total() + self.unfinished

    @property
    def _estimator(self) -> Estimator:
        return self._instances or IndependentShots(self._weights, self.unfinished, is_exact=self.shots is None)

    @property
    def _mitigated(self) -> InstanceEstimator | None:
        return self._instances if self._instances and self._instances.is_mitigated else None

    @property
    def overhead(self) -> float:
        """At most how many times the shots a mitigated mean takes for the same error. Without mitigation it is 1."""
        return self._mitigated.overhead if self._mitigated else 1.0

    @property
    def counts(self) -> Counter[Any]:
        """How many shots gave each value."""
        if self.shots is None:
            raise AttributeError("an exact run has `probabilities`, and no counts")
        return self._weights

    @property
    def probabilities(self) -> dict[Any, float]:
        """The probability of each value, its relative frequency, or if mitigated an estimate that may be negative."""
        if self._mitigated:
            return self._mitigated.probabilities
        return {value: weight / (self.shots or 1) for value, weight in self._weights.items()}

    def mean(self, f: Callable[[Any], float] = float) -> Mean:
        """The mean of `f(value)` over the kept shots, with its standard error. An unfinished shot counts as 0."""
        if not callable(f):
            raise UsageError(f"`mean` takes a function from a value to a number, not {f!r:.80}")
        if (estimator := self._estimator).kept <= 0:
            kept = "by the mitigated estimate, this run keeps" if self._mitigated else "this run has kept"
            raise UsageError(f"{kept} no shots, so it has no mean")
        if self.unfinished > _ROUNDING * self._kept:
            Listener().alert(
                f"{self.unfinished / self._kept:.2%} of the shots are unfinished, and count as 0 in a mean"
            )
        return total([estimator.estimate([_real(f, value) for value in estimator.values])])

    def _share(self, value: Any) -> Mean:
        """Estimate the share of all shots that have a value, or that are `unfinished` or `discarded`."""
        if self._instances:
            return total([self._instances.share(value)])
        share = (getattr(self, value) if isinstance(value, str) else self._weights[value]) / (self.shots or 1)
        return Mean(share, math.sqrt(share * (1 - share) / max(1, self.shots - 1)) if self.shots else 0.0)

    def interval(self, value: Any) -> tuple[float, float]:
        """The 95% interval of a value's share of the kept shots. In an exact run both ends are that share."""
        if isinstance(value, str):
            raise UsageError(f"{value!r:.80} is text; give a value as `counts` has it, such as 1 or (0, 1)")
        weight, kept = float(self._weights[value := _hashable(value)]), self._kept
        if self.shots is None and kept:
            return weight / kept, weight / kept
        if self._instances and self._instances.kept <= 0:
            return 0.0, 1.0
        if self._instances:
            share, error = total([self._instances.estimate([float(each == value) for each in self._instances.values])])
            if error and self._mitigated:
                return share - _DEVIATIONS * error, share + _DEVIATIONS * error
            if error:  # Wilson's interval, for as many independent shots as would give this error.
                kept = min(kept, share * (1 - share) / error**2)
                weight = share * kept
        return wilson(weight, kept)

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

    def _histogram(self) -> Histogram | MitigatedHistogram:
        from qlc.api.pictures.histograms import Histogram, MitigatedHistogram

        if not self._mitigated:
            return Histogram(self.type, self._weights, self.unfinished, self.discarded, self.shots)
        without_value = self._mitigated.without_value
        return MitigatedHistogram(self.type, self.probabilities, *without_value, self.shots, self.overhead, self._share)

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

    def __init__(self, type: str, samples: Samples, shots: SingleShots, span: Span) -> None:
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


class ObservedResult(Result):
    """The result of an exact run that has observed its final state. It finds its probabilities on demand."""

    def __init__(self, type: str, observed: Samples, probabilities: Callable[[], Result]) -> None:
        unfinished, discarded = float(observed.unfinished), float(observed.discarded)
        super().__init__(type, Counter(), unfinished, exact=True, engine=observed.engine, discarded=discarded)
        self._find = probabilities

    @cached_property
    def _weights(self) -> Counter[Any]:
        return self._find()._weights

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_weights": self._weights, "_find": None}


def _real(f: Callable[[Any], float], value: Any) -> float:
    if f is float and not isinstance(value, numbers.Real):
        raise UsageError(f"the value {show(value):.80} is no number, so `mean` needs a function that makes one of it")
    if not hasattr(found := f(value), "__float__") or isinstance(found, complex) or not math.isfinite(found):
        raise UsageError(f"a mean needs real numbers, and for {show(value):.80} the function gives {found!r:.80}")
    return float(found)


def _hashable(value: Any) -> Any:
    return tuple(map(_hashable, value)) if type(value) in (list, tuple) else value
