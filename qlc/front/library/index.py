"""Indexes the library's definitions without parsing them, so that a program parses only those that it uses."""

from __future__ import annotations

import os
import re
from functools import cache

from qlc_runtime.base.errors import Source, Span
from qlc_runtime.base.files import note_input

PRELUDE, OPENQASM = "prelude.ql", "openqasm.ql"
_FIRST_RELEASE = """
add_constant all amplify any apply_at apply_at_pair best_rounds controlled drop filter foldr fourier_add gcd ghz_state
mcx mcz measure_phase multiply_mod pauli_rotation phase_add phase_estimation power_mod reflect ripple_add split
strang_step take trotter_step unzip w_state with_length zip
"""
_FOLDER = os.path.dirname(__file__)


@cache
def modules() -> list[str]:
    """Return the import paths of the standard library's modules."""
    return sorted(f"std/{name}" for name in os.listdir(os.path.join(_FOLDER, "std")) if name.endswith(".ql"))


@cache
def definitions(module: str) -> dict[str, Span]:
    """Return the span of each definition in a module. A definition starts a line with `let`."""
    note_input(path_of(module))
    with open(path_of(module), encoding="utf-8") as file:
        source = Source(f"<{module.removesuffix('.ql')}>", file.read(), library=True)
    heads = list(re.finditer(r"^let (?:rec )?(\w+)", source.text, re.MULTILINE))
    ends = [head.start() for head in heads[1:]] + [len(source.text)]
    return {head[1]: Span(source, head.start(), end) for head, end in zip(heads, ends, strict=True)}


def offered(module: str) -> dict[str, Span]:
    """Return the public definitions of a module. A name that starts with `_` is private to the library."""
    return {name: span for name, span in definitions(module).items() if not name.startswith("_")}


def may_shadow(name: str) -> bool:
    """Whether an import may shadow a program's own name. Names added to the library after the first release may not."""
    return name in _FIRST_RELEASE.split()


def path_of(module: str) -> str:
    return os.path.join(_FOLDER, module)


def module_of(source: Source) -> str:
    return f"{source.name.strip('<>')}.ql"


def find(name: str) -> tuple[str, Span] | None:
    """Return the module that defines a name, and the definition. The library's files see each other's names."""
    return next(((module, definitions(module)[name]) for module in modules() if name in definitions(module)), None)
