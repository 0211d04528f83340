"""Converts a Python value to the text of a `.ql` expression, for the arguments of an entry."""

from __future__ import annotations

import math
import numbers
import re
import sys
from collections.abc import Iterable, Iterator, Mapping, Set
from contextlib import suppress
from itertools import islice
from typing import Any

from qlc_runtime.base.errors import Source, UsageError
from qlc_runtime.base.trampoline import Trampoline, each, run_trampoline
from qlc_runtime.results.values import Inl, Inr, Ket, List, Record, Variant, show

_MOST_PARTS = 5_000_000


def readings(value: object, circuits: dict[str, Source]) -> list[str]:
    """Return a value as `.ql` text. A str is kept. A Qiskit circuit becomes a name, and is added to `circuits`.

    The rows of an array may be lists or tuples, as the program takes them. A value that has any gets both readings.
    """
    writer = _Writer(circuits)
    if run_trampoline(writer.size(value)) > _MOST_PARTS:
        raise UsageError(f"written out, an argument may have at most {_MOST_PARTS:,} parts, and may not hold itself")
    texts = [run_trampoline(writer.text(value))]
    if writer.has_rows:
        writer.rows_are_tuples = True
        texts.append(run_trampoline(writer.text(value)))
    return texts


class _Row(list[Any]):
    """The numbers along the last axis of an array that has several."""


class _Writer:
    def __init__(self, circuits: dict[str, Source]) -> None:
        self.circuits, self.has_rows, self.rows_are_tuples = circuits, False, False
        self._sizes: dict[int, float] = {}
        self._converted: dict[int, tuple[object, Any]] = {}

    def plain(self, value: Any) -> Any:
        """Convert another library's value to lists and tuples. Each is converted once, as it may be an iterator."""
        if isinstance(value, str | numbers.Number | tuple | list | range | Record):
            return value
        if id(value) not in self._converted:
            self._converted[id(value)] = value, _plain(value, self.circuits)
        return self._converted[id(value)][1]

    def size(self, value: Any) -> Trampoline[float]:
        """Count the parts of a value as a tree, so a shared part counts each time. A cyclic value is infinite."""
        if isinstance(value := self.plain(value), range):
            return len(value[: _MOST_PARTS + 1])
        if id(value) not in self._sizes:
            held = [value.value] if isinstance(value, Inl | Inr | Variant) else value
            held = vars(held) if isinstance(held, Record) else held
            if not isinstance(held, tuple | list | Mapping):
                return 1
            self._sizes[id(value)] = math.inf
            parts = held.values() if isinstance(held, Mapping) else held
            self._sizes[id(value)] = 1 + sum((yield each(map(self.size, parts))))
        return self._sizes[id(value)]

    def text(self, value: Any) -> Trampoline[str]:
        if isinstance(value := self.plain(value), str):
            return value
        if isinstance(value, numbers.Integral):
            return show(int(value))
        if isinstance(value, numbers.Real) and math.isfinite(value):
            return repr(float(value))
        if isinstance(value, Inl | Inr):
            return f"{'inl' if isinstance(value, Inl) else 'inr'} ({(yield self.text(value.value))})"
        if isinstance(value, Variant):
            return _name(value.name) + ("" if value.value is None else f" ({(yield self.text(value.value))})")
        if isinstance(value, Record | Mapping) and (fields := value if isinstance(value, Mapping) else vars(value)):
            texts = yield each(map(self.text, fields.values()))
            return "{" + ", ".join(f"{_name(name)} = ({text})" for name, text in zip(fields, texts, strict=True)) + "}"
        if isinstance(value, Ket) and value.value is not None:
            return f"new {value.value}"
        if isinstance(value, _Row):
            self.has_rows = True
            # An array has one type, so the indices in (i, j, weight) are reals there. A whole literal is either.
            value = tuple(map(_whole, value)) if self.rows_are_tuples else value
        if isinstance(value, tuple | list | range):
            items = ", ".join(f"({text})" for text in (yield each(map(self.text, value))))
            return f"({items})" if isinstance(value, tuple) and not isinstance(value, List) else f"[{items}]"
        kinds = "numbers, tuples, lists, dicts with fields, arrays, circuits, or a str in the language"
        raise UsageError(f"{value!r:.80} cannot be an argument: pass {kinds}")


def _plain(value: Any, circuits: dict[str, Source]) -> Any:
    if hasattr(value, "tolist"):
        return _with_rows(value.tolist(), depth) if (depth := getattr(value, "ndim", 1)) > 1 else value.tolist()
    if "qiskit" in sys.modules:
        from qlc.api.observing import is_operator, terms_of
        from qlc.front.foreign.reading import of_argument

        if is_operator(value):
            return [(weight, list(map("IXYZ".index, letters))) for weight, letters in terms_of(value)]
        if program := of_argument(value):
            circuits[name := f"circuit'{len(circuits) + 1}"] = program
            return name
    if isinstance(value, Iterable) and (isinstance(value, Set) or not isinstance(value, Mapping | bytes | bytearray)):
        items = list(islice(value, _MOST_PARTS + 1))
        with suppress(TypeError):
            items = sorted(items) if isinstance(value, set | frozenset) else items
        if isinstance(value, Iterator) or all(isinstance(item, tuple) for item in items):
            return items
    return value


def _with_rows(items: list[Any], depth: int) -> list[Any]:
    return _Row(items) if depth == 1 else [_with_rows(item, depth - 1) for item in items]


def _whole(number: Any) -> Any:
    return int(number) if isinstance(number, float) and number.is_integer() and abs(number) < 1 << 53 else number


def _name(name: object) -> str:
    if not (isinstance(name, str) and re.fullmatch(r"[^\W\d][\w'′″‴\u0300-\u036f]*", name)):
        raise UsageError(f"{name!r:.80} is not the name of a constructor or a field")
    return name
