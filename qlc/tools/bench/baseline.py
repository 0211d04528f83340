"""The baseline file: the figures of each case by its name, as JSON with a format version."""

from __future__ import annotations

import json
import os
from collections.abc import Mapping
from typing import Any, TypeAlias

from qlc.front.syntax import data, source
from qlc_runtime.base.errors import UsageError
from qlc_runtime.base.files import write

FORMAT = 1
WATCHED = ("qubits", "gates", "two_qubit_gates", "depth", "two_qubit_depth")
Figures: TypeAlias = Mapping[str, int]


def write_baseline(path: str, cases: Mapping[str, Figures]) -> None:
    """Each case takes one line, so that a diff shows which ones changed."""
    lines = ",\n".join(
        f"    {json.dumps(name)}: {json.dumps({figure: found[figure] for figure in WATCHED})}"
        for name, found in cases.items()
    )
    write(path, f'{{\n  "format": {FORMAT},\n  "cases": {{\n{lines}\n  }}\n}}\n'.encode())


def read_baseline(path: str) -> dict[str, Figures]:
    if not os.path.exists(path):
        raise UsageError(f"there is no baseline at {path}; make one with --save")
    text = source.from_file(path).text
    try:
        return _cases(data.from_json(text))
    except ValueError as error:
        raise UsageError(f"cannot use {path} as a baseline: {error}; --save makes a new one") from None


def _cases(stored: Any) -> dict[str, Figures]:
    if not isinstance(stored, dict) or type(stored.get("format")) is not int:
        raise ValueError("it has no format version")
    if stored["format"] != FORMAT:
        raise ValueError(f"it has format {stored['format']}, and this qlc reads format {FORMAT}")
    if stored.keys() != {"format", "cases"} or not isinstance(stored["cases"], dict):
        raise ValueError("it must hold `format` and an object `cases`, and nothing else")
    for name, figures in stored["cases"].items():
        if not isinstance(figures, dict) or figures.keys() != set(WATCHED):
            raise ValueError(f"case {name!r} must hold {', '.join(WATCHED)}, and nothing else")
        if not all(type(figure) is int and figure >= 0 for figure in figures.values()):
            raise ValueError(f"the figures of case {name!r} must be whole numbers, 0 or more")
    return stored["cases"]
