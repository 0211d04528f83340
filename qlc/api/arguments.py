"""Converts a Python value to the text of a `.ql` expression, for the arguments of an entry."""

from __future__ import annotations

import math
import numbers
import re
import sys
from collections.abc import Mapping
from typing import Any

from qlc_runtime.base.errors import Source, UsageError
from qlc_runtime.base.trampoline import Trampoline, each, run_trampoline
from qlc_runtime.results.values import Inl, Inr, Ket, List, Record, Variant, show

_MOST_PARTS = 5_000_000


def expression(value: object, circuits: dict[str, Source]) -> str:
    """Return a value as `.ql` text. A str is kept. A Qiskit circuit becomes a name, and is added to `circuits`."""
    if run_trampoline(_size(value, {})) > _MOST_PARTS:
        raise UsageError(f"written out, an argument may have at most {_MOST_PARTS:,} parts, and may not hold itself")
    return run_trampoline(_expression(value, circuits))


def _size(value: Any, sizes: dict[int, float]) -> Trampoline[float]:
    """Count the parts of a value as a tree, so a shared part counts each time. A cyclic value is infinite."""
    if isinstance(value, range):
        return len(value[: _MOST_PARTS + 1])
    if id(value) not in sizes:
        held = [value.value] if isinstance(value, Inl | Inr | Variant) else value
        held = vars(held) if isinstance(held, Record) else held
        if not isinstance(held, tuple | list | Mapping):
            return 1
        sizes[id(value)] = math.inf
        parts = held.values() if isinstance(held, Mapping) else held
        sizes[id(value)] = 1 + sum((yield each(_size(part, sizes) for part in parts)))
    return sizes[id(value)]


def _expression(value: Any, circuits: dict[str, Source]) -> Trampoline[str]:
    if isinstance(value, str):
        return value
    if isinstance(value, numbers.Integral):
        return show(int(value))
    if isinstance(value, numbers.Real) and math.isfinite(value):
        return repr(float(value))
    if isinstance(value, Inl | Inr):
        return f"{'inl' if isinstance(value, Inl) else 'inr'} ({(yield _expression(value.value, circuits))})"
    if isinstance(value, Variant):
        return _name(value.name) + ("" if value.value is None else f" ({(yield _expression(value.value, circuits))})")
    if isinstance(value, Record | Mapping) and (fields := value if isinstance(value, Mapping) else vars(value)):
        texts = yield each(_expression(field, circuits) for field in fields.values())
        return "{" + ", ".join(f"{_name(name)} = ({text})" for name, text in zip(fields, texts, strict=True)) + "}"
    if isinstance(value, Ket) and value.value is not None:
        return f"new {value.value}"
    if not isinstance(value, Record) and hasattr(value, "tolist"):
        return (yield from _expression(value.tolist(), circuits))
    if isinstance(value, tuple | list | range):
        items = ", ".join(f"({text})" for text in (yield each(_expression(item, circuits) for item in value)))
        return f"({items})" if isinstance(value, tuple) and not isinstance(value, List) else f"[{items}]"
    if "qiskit" in sys.modules:
        from qlc.front.foreign.reading import of_argument

        if program := of_argument(value):
            circuits[name := f"circuit'{len(circuits) + 1}"] = program
            return name
    raise UsageError(
        f"{value!r:.80} cannot be an argument: pass numbers, tuples, lists, dicts, circuits, or a str in the language"
    )


def _name(name: object) -> str:
    if not (isinstance(name, str) and re.fullmatch(r"[^\W\d][\w'′″‴\u0300-\u036f]*", name)):
        raise UsageError(f"{name!r:.80} is not the name of a constructor or a field")
    return name
