"""Decodes the raw results of a compiled circuit, which others have run."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

from qlc.api.result import Result
from qlc_runtime.base.errors import UsageError
from qlc_runtime.base.memory import TooLarge
from qlc_runtime.results.decoder import ResultDecoder, refusing_other_counts

if TYPE_CHECKING:
    from qiskit.primitives import BitArray, SamplerPubResult

Counts: TypeAlias = "Mapping[Any, float] | Sequence[Any] | BitArray | SamplerPubResult"
"""Raw results: Qiskit's counts or shots, a controller's list of shots, or the output text of a QIR runner."""


def decoded(stored: ResultDecoder, counts: Counts, decoder: object = None) -> Result:
    from qlc_runtime.results import controller_output
    from qlc_runtime.results.counts import outcomes

    try:
        if stored.outputs is None:
            return _of_outcomes(stored, outcomes(counts, stored.registers), decoder)
        found = controller_output.outcomes(counts, stored.outputs)
        failed = found.pop(None, 0)
        return _of_outcomes(stored, found, decoder, failed)
    except TooLarge as refusal:
        raise UsageError(f"{refusal}; decode the counts in parts") from None


def weights(stored: ResultDecoder, counts: Counts, decoder: object) -> Counter[Any]:
    """Return the weight of each value, from counts or quasi-probabilities. That of shots without one is under None."""
    from qlc_runtime.results.counts import are_quasi_probabilities, quasi_probabilities

    if stored.outputs is not None or not (isinstance(counts, Mapping) and are_quasi_probabilities(counts)):
        result = decoded(stored, counts, decoder)
        return result.counts + Counter({None: result.unfinished + result.discarded})
    from qlc_runtime.results.columns import numbered_values

    given, found = quasi_probabilities(counts, stored.registers), Counter[Any]()
    with refusing_other_counts():
        values, numbers = numbered_values(stored.with_decoder(decoder), given)
    for number, weight in zip(numbers.tolist(), given.values(), strict=True):
        found[values[number] if number < len(values) else None] += weight  # type: ignore[assignment]
    return found


def _of_outcomes(stored: ResultDecoder, outcomes: Mapping[Any, int], decoder: object, failed: int = 0) -> Result:
    """Decode the outcomes of a circuit, or of a controller, on which `failed` more shots ended in a fault."""
    if stored.error_models:
        from qlc_runtime.results.samples import counted

        found = counted(stored.with_decoder(decoder), outcomes)
    else:
        found = stored.decode_bits(outcomes) if stored.outputs is None else stored.count(outcomes)
    return Result(stored.type, found.counts, found.unfinished + failed, discarded=found.discarded)
