"""Reads a suite from TOML. Afterwards every key is known and has a value of the right type."""

from __future__ import annotations

import math
import os
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from qlc.front.syntax import source
from qlc.tools import data
from qlc_runtime.base.errors import UsageError
from qlc_runtime.base.record import Record


class Case(Record):
    name: str
    program: str
    options: Mapping[str, Any]
    """Keyword arguments of `qlc.compile`, which checks their ranges."""
    tolerance: float
    """How much worse a metric may get, in per cent."""


class Suite(Record):
    path: str
    baseline: str
    cases: Sequence[Case]


def is_tolerance(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and 0 <= value < math.inf


def _is_path(value: object) -> bool:
    return isinstance(value, str) and value != "" and "\0" not in value


def _is_integer(value: object) -> bool:
    return type(value) is int


def _is_argument(value: object) -> bool:
    return all(map(_is_argument, value)) if isinstance(value, list) else isinstance(value, str | int | float)


_Keys = Mapping[str, tuple[str, Callable[[Any], bool]]]
_TOLERANCE = "a number of per cent, 0 or more", is_tolerance
_SUITE_KEYS: _Keys = {
    "baseline": ("the path of a .json file", lambda value: _is_path(value) and value.lower().endswith(".json")),
    "tolerance": _TOLERANCE,
    "cases": ("a table of cases by name, as in [cases.NAME]", lambda value: isinstance(value, dict)),
}
_CASE_KEYS: _Keys = {
    "program": ("a path", _is_path),
    "entry": ("a name", lambda value: isinstance(value, str) and value != ""),
    "args": ("a list of numbers, lists and expressions", lambda value: isinstance(value, list) and _is_argument(value)),
    "inputs": (
        "a whole number or a list of them",
        lambda value: all(map(_is_integer, value if isinstance(value, list) else [value])),
    ),
    "measure": ("true or false", lambda value: isinstance(value, bool)),
    "raw": ("true or false", lambda value: isinstance(value, bool)),
    "optimize": ("0, 1 or 2", _is_integer),
    "minimize": ("a string", lambda value: isinstance(value, str)),
    "precision": ("a number", lambda value: isinstance(value, float)),
    "target": ("a string", lambda value: isinstance(value, str)),
    "qubits": ("a list of whole numbers", lambda value: isinstance(value, list) and all(map(_is_integer, value))),
    "unroll": ("a whole number", _is_integer),
    "max_steps": ("a whole number", _is_integer),
    "tolerance": _TOLERANCE,
}


def read_suite(path: str) -> Suite:
    text = source.from_file(path).text
    try:
        table = data.from_toml(text)
    except ValueError as error:
        raise UsageError(f"{path} is not TOML: {error}") from None
    _check(path, table, _SUITE_KEYS)
    if not table.get("cases"):
        raise UsageError(f'{path} has no cases; add [cases.NAME], and under it program = "FILE.ql"')
    cases = [_case(path, name, fields, table.get("tolerance", 0)) for name, fields in table["cases"].items()]
    return Suite(path, _relative_to(path, table.get("baseline", "baseline.json")), cases)


def _case(path: str, name: str, fields: object, tolerance: float) -> Case:
    where = f"{path}, case {name!r}"
    if not isinstance(fields, dict):
        raise UsageError(f'{where}: a case is a table, such as {{ program = "FILE.ql" }}')
    _check(where, fields, _CASE_KEYS)
    options = dict(fields)
    if "program" not in options:
        raise UsageError(f"{where}: `program` is missing")
    program, tolerance = options.pop("program"), options.pop("tolerance", tolerance)
    return Case(name, _relative_to(path, program), options, tolerance)


def _check(where: str, table: Mapping[str, Any], keys: _Keys) -> None:
    for key, value in table.items():
        if key not in keys:
            raise UsageError(f"{where}: unknown key {key!r}; the keys are {', '.join(keys)}")
        expected, fits = keys[key]
        if not fits(value):
            raise UsageError(f"{where}: `{key}` must be {expected}, not {value!r:.80}")


def _relative_to(suite: str, path: str) -> str:
    return os.path.join(os.path.dirname(suite), path)
