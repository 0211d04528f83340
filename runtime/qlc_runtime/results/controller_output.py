"""Parses a controller's output shot by shot, and refuses what cannot have come from the program."""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

from qlc_runtime.base.errors import UsageError

Outcomes = Counter[tuple[Any, ...] | None]
"""The count of each tuple of outputs. None stands for the shots that the controller ended with an error."""
_BITS = {"0": False, "1": True, "false": False, "true": True, "zero": False, "one": True}
_KINDS = {"RESULT": "bit", "BOOL": "bit", "INT": "int", "DOUBLE": "real"}


class _Record(NamedTuple):
    kind: str
    value: str
    label: str


def label(index: int) -> str:
    return f"v{index}"


def outcomes(shots: Any, kinds: Sequence[str]) -> Outcomes:
    """Count the outcomes in a QIR runner's text, or in a list of shots, each the list of its outputs."""
    if isinstance(shots, str):
        return Counter(_recorded(shots, kinds))
    if not isinstance(shots, list | tuple):
        raise UsageError("this file is for a controller: give a list of shots, each the list of its outputs")
    return Counter(_typed(list(_flattened(_unlabelled(shot, kinds), kinds)), kinds) for shot in shots)


def _unlabelled(shot: Any, kinds: Sequence[str]) -> Any:
    """Put a shot in order if it is a list of (label, value) pairs, as Quantinuum's emulator gives it."""
    match shot:
        case [[str(first), _], *_] if re.fullmatch(r"(v|tuple|array)\d+", first):
            with suppress(TypeError, ValueError, KeyError):
                values = dict(shot)
                return [values[label(index)] for index in range(len(kinds))]
    return shot


def _flattened(shot: Any, kinds: Sequence[str]) -> Iterator[Any]:
    """Yield the scalars in a shot. A register may be a string of bits, which as in OpenQASM has bit 0 last."""
    todo, place = [shot], 0
    while todo:
        item = todo.pop()
        if isinstance(item, list | tuple):
            todo += reversed(item)
        elif isinstance(item, str) and kinds[place : place + 1] == ["bit"] and re.fullmatch("[01]{2,}", item):
            todo += item
        elif item is not None:
            place += 1
            yield item


def _recorded(text: str, kinds: Sequence[str]) -> Iterator[tuple[Any, ...] | None]:
    places = {label(index): index for index in range(len(kinds))}
    records: list[_Record] | None = None
    has_shots = is_ordered = False
    for number, line in enumerate(text.splitlines(), 1):
        match [field.strip('"') for field in line.split()], records:
            case ["HEADER", "schema_id", schema], _:
                is_ordered = schema == "ordered"
            case ["START"], None:
                records, has_shots = [], True
            case ["OUTPUT", kind, value, *words], list() if kind in _KINDS:
                records.append(_Record(_KINDS[kind], value, " ".join(words)))
            case ["END", code], list():
                yield _in_order(records, places, kinds, is_ordered) if code == "0" else None
                records = None
            case ([] | ["HEADER" | "METADATA" | "INFO", *_], _) | (["OUTPUT", "TUPLE" | "ARRAY", *_], list()):
                pass
            case _:
                raise UsageError(f"line {number} is not what a QIR runner writes there: {line!r:.80}")
    if not has_shots:
        raise UsageError("this output has no shots")
    if records is not None:
        raise UsageError("the runner's output ends in the middle of a shot")


def _in_order(
    records: list[_Record], places: dict[str, int], kinds: Sequence[str], is_ordered: bool
) -> tuple[Any, ...]:
    """Return a shot's outputs in order. Labelled records may come in any order, so the labels must be the file's."""
    if not is_ordered and any(record.label for record in records):
        if sorted(record.label for record in records) != sorted(places):
            found = ", ".join(record.label or "none" for record in records)
            raise UsageError(f"a shot does not fit this file, whose labels are v0, v1, ...: it has {found:.80}")
        records.sort(key=lambda record: places[record.label])
    if [record.kind for record in records] != list(kinds):
        raise _misfit(kinds)
    return _typed([record.value for record in records], kinds)


def _typed(items: Sequence[Any], kinds: Sequence[str]) -> tuple[Any, ...]:
    try:
        return tuple(_value(str(item), kind) for item, kind in zip(items, kinds, strict=True))
    except (KeyError, ValueError):
        raise _misfit(kinds) from None


def _value(text: str, kind: str) -> Any:
    if kind != "real":
        return _BITS[text.lower()] if kind == "bit" else int(text)
    if not math.isfinite(number := float(text)):
        raise ValueError(text)
    return number


def _misfit(kinds: Sequence[str]) -> UsageError:
    wanted = ", ".join(f"{n} {kind}{'s' if n > 1 else ''}" for kind, n in Counter(kinds).items()) or "nothing"
    return UsageError(f"a shot does not fit this file, which gives out {wanted}")
