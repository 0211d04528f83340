"""Reads counts as Qiskit gives them, and refuses those that cannot have come from the circuit."""

from __future__ import annotations

import operator
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

from qlc_runtime.base.errors import UsageError


def outcomes(counts: object, registers: Sequence[tuple[str, int]]) -> Counter[int]:
    """Return counts with int keys. A given key is an int, hexadecimal, or bits, with or without spaces."""
    if not isinstance(counts, Mapping):
        raise UsageError('counts map outcomes to numbers of shots, as in {"00": 510, "11": 514}')
    found: Counter[int] = Counter()
    for key, shots in counts.items():
        if isinstance(shots, bool) or not hasattr(shots, "__index__") or operator.index(shots) < 0:
            raise UsageError(f"the count of {key!r:.80} is {shots!r:.80}, not a number of shots")
        found[_outcome(key, registers)] += operator.index(shots)
    return found


def _outcome(key: Any, registers: Sequence[tuple[str, int]]) -> int:
    sizes = [size for _, size in reversed(registers)]
    outcome = -1
    if type(key) is int:
        outcome = key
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
