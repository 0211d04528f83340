"""Finds the definitions of the shipped files one at a time, so that a program pays only for those that it uses."""

from __future__ import annotations

import os
import re
from functools import cache

from qlc_runtime.base.errors import Source, Span
from qlc_runtime.base.files import note_input

PRELUDE = "prelude.ql"
_FIRST_RELEASE = """
add_constant all amplify any apply_at apply_at_pair best_rounds controlled drop filter foldr fourier_add gcd ghz_state
mcx mcz measure_phase multiply_mod pauli_rotation phase_add phase_estimation power_mod reflect ripple_add split
strang_step take trotter_step unzip w_state with_length zip
"""
_FOLDER = os.path.dirname(__file__)


@cache
def modules() -> list[str]:
    """The names by which they are imported."""
    return sorted(f"std/{name}" for name in os.listdir(os.path.join(_FOLDER, "std")) if name.endswith(".ql"))


@cache
def definitions(module: str) -> dict[str, Span]:
    """Where each name is defined. A definition starts a line with `let`."""
    note_input(path_of(module))
    with open(path_of(module), encoding="utf-8") as file:
        source = Source(f"<{module.removesuffix('.ql')}>", file.read(), library=True)
    heads = list(re.finditer(r"^let (?:rec )?(\w+)", source.text, re.MULTILINE))
    ends = [head.start() for head in heads[1:]] + [len(source.text)]
    return {head[1]: Span(source, head.start(), end) for head, end in zip(heads, ends, strict=True)}


def offered(module: str) -> dict[str, Span]:
    """A name that starts with `_` is for the library itself."""
    return {name: span for name, span in definitions(module).items() if not name.startswith("_")}


def may_shadow(name: str) -> bool:
    """An import never hides a program's own name behind one that the library has gained since the first release."""
    return name in _FIRST_RELEASE.split()


def path_of(module: str) -> str:
    return os.path.join(_FOLDER, module)


def module_of(source: Source) -> str:
    return f"{source.name.strip('<>')}.ql"


def find(name: str) -> tuple[str, Span] | None:
    """The module that defines a name, and the definition. The shipped files see each other's names."""
    return next(((module, definitions(module)[name]) for module in modules() if name in definitions(module)), None)
