"""Finds the definitions of the shipped files one at a time, so that a program pays only for those that it uses."""

from __future__ import annotations

import os
import re
from functools import cache

from qlc_runtime.base.errors import Source, Span

PRELUDE = "prelude.ql"
_FOLDER = os.path.dirname(__file__)


@cache
def modules() -> list[str]:
    """The names by which they are imported."""
    return sorted(f"std/{name}" for name in os.listdir(os.path.join(_FOLDER, "std")) if name.endswith(".ql"))


@cache
def definitions(module: str) -> dict[str, Span]:
    """Where each name is defined. A definition starts a line with `let`."""
    with open(path_of(module), encoding="utf-8") as file:
        source = Source(f"<{module.removesuffix('.ql')}>", file.read(), library=True)
    heads = list(re.finditer(r"^let (?:rec )?(\w+)", source.text, re.MULTILINE))
    ends = [head.start() for head in heads[1:]] + [len(source.text)]
    return {head[1]: Span(source, head.start(), end) for head, end in zip(heads, ends, strict=True)}


def path_of(module: str) -> str:
    return os.path.join(_FOLDER, module)


def module_of(source: Source) -> str:
    return f"{source.name.strip('<>')}.ql"


def find(name: str) -> tuple[str, Span] | None:
    """The module that defines a name, and the definition. The shipped files see each other's names."""
    return next(((module, definitions(module)[name]) for module in modules() if name in definitions(module)), None)
