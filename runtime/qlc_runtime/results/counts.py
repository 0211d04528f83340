"""Reads counts as Qiskit gives them, and refuses those that cannot have come from the circuit."""

from __future__ import annotations

import math
import numbers
import operator
import re
import sys
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from itertools import product
from typing import Any

from qlc_runtime.base.errors import UsageError


def outcomes(counts: object, registers: Sequence[tuple[str, int]]) -> Counter[int]:
    """Return counts with int keys. A given key is an int, hexadecimal, or bits, with or without spaces."""
    if is_from_sampler(counts):
        points = from_sampler(counts, registers)
        if len(points) != 1:
            raise UsageError(f"these are the shots of {len(points)} points; decode each, as in `pub.join_data()[0]`")
        return points[0]
    if not isinstance(counts, Mapping):
        raise UsageError('counts map outcomes to numbers of shots, as in {"00": 510, "11": 514}')
    found: Counter[int] = Counter()
    for key, shots in counts.items():
        if isinstance(shots, bool) or not hasattr(shots, "__index__") or operator.index(shots) < 0:
            raise UsageError(f"the count of {key!r:.80} is {shots!r:.80}, not a number of shots")
        found[_outcome(key, registers)] += operator.index(shots)
    return found


def are_quasi_probabilities(counts: object) -> bool:
    return isinstance(counts, Mapping) and any(isinstance(each, float) for each in counts.values())


def quasi_probabilities(given: Mapping[Any, Any], registers: Sequence[tuple[str, int]]) -> dict[int, float]:
    found: dict[int, float] = defaultdict(float)
    for key, weight in given.items():
        if isinstance(weight, bool) or not isinstance(weight, numbers.Real) or not math.isfinite(weight):
            raise UsageError(f"the weight of {key!r:.80} is {weight!r:.80}, not a finite real number")
        found[_outcome(key, registers)] += float(weight)
    return found


def is_from_sampler(counts: object) -> bool:
    qiskit = sys.modules.get("qiskit.primitives")
    kinds = (qiskit.BitArray, qiskit.DataBin, qiskit.PubResult, qiskit.PrimitiveResult) if qiskit else ()
    return isinstance(counts, kinds)


def from_sampler(result: Any, registers: Sequence[tuple[str, int]]) -> list[Counter[int]]:
    """Return the outcomes at each point, from the result of a Sampler's job or pub, its data, or its joined bits."""
    from qiskit.primitives import BitArray, DataBin, PrimitiveResult

    if isinstance(result, PrimitiveResult):
        return [outcomes for pub in result for outcomes in from_sampler(pub, registers)]
    if isinstance(result, BitArray):
        arrays, sizes = [result], [sum(size for _, size in registers)]
    else:
        data = result if isinstance(result, DataBin) else result.data
        arrays, sizes = [getattr(data, name, None) for name, _ in registers], [size for _, size in registers]
    if not sizes or [getattr(each, "num_bits", None) for each in arrays] != sizes:
        expected = " and ".join(f"{size} in `{name}`" for name, size in registers) or "none"
        advice = "give the pub's whole result, or its `join_data()`"
        raise UsageError(f"these shots do not have the bits of this circuit, which has {expected}; {advice}")
    joined = BitArray.concatenate_bits(arrays)
    return [Counter(joined.get_int_counts(at)) for at in product(*map(range, joined.shape))]


def _outcome(key: Any, registers: Sequence[tuple[str, int]]) -> int:
    sizes = [size for _, size in reversed(registers)]
    outcome = -1
    if isinstance(key, numbers.Integral) and not isinstance(key, bool):
        outcome = int(key)
    elif isinstance(key, str) and re.fullmatch(r"\s*0[xX][0-9a-fA-F]+\s*", key):
        outcome = int(key, 16)
    elif isinstance(key, str) and re.fullmatch(r"[01\s]*", key):
        groups = key.split()
        if list(map(len, groups)) in (sizes, [sum(sizes)]):
            outcome = int("".join(groups) or "0", 2)
    if outcome < 0 or outcome >> sum(sizes):
        expected = ", then ".join(f"{size} for `{name}`" for name, size in reversed(registers)) or "none"
        raise UsageError(f"the outcome {key!r:.80} does not fit this circuit, whose keys have these bits: {expected}")
    return outcome
