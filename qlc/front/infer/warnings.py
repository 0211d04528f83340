"""Warnings for likely mistakes in a valid program: a named qubit that is never used, or a misspelt constructor."""

from __future__ import annotations

from collections.abc import Iterator

from qlc.front.core import terms as t
from qlc.front.core.types import form_of, holdings
from qlc.front.infer.coverage import misspelt
from qlc.front.infer.infer import Typing
from qlc_runtime.base.errors import CompileWarning, Source

_MOST = 20


def compile_warnings(typing: Typing, source: Source) -> list[CompileWarning]:
    """Return the warnings in source order. There are none while a definition is broken: it may hold the missing use."""
    program, types = typing.program, typing.skeleton.types
    if program.incomplete:
        return []
    exempt = {*program.meanings.values(), *_exported(typing)}
    unused = [
        binder
        for binder in typing.bound
        if binder not in exempt and binder.span.source is source and not binder.name.startswith("_")
    ]
    found = {}
    for binder in unused:
        if "qubit" in holdings(types[binder]):
            what = "the qubit `{}` is" if form_of(types[binder]) == "qbit" else "the qubits in `{}` are"
            message = f"{what.format(binder.name)} never used"
            help = f"what is dropped is traced out; if that is meant, write `_` or `_{binder.name}`"
            found[binder] = CompileWarning("unused-qubit", message, binder.span, help=help)
    for binder, meant in misspelt(unused, typing.skeleton):
        message, help = f"`{binder.name}` is no constructor, so it matches anything", f"did you mean `{meant}`?"
        found[binder] = CompileWarning("misspelt-constructor", message, binder.span, help=f"{help} Otherwise write `_`")
    return sorted([*found.values(), *program.warnings], key=lambda warning: warning._span.start)[:_MOST]


def _exported(typing: Typing) -> Iterator[t.Binder]:
    """Yield the top-level names that may be used from outside: `main` and all after it, or all without a `main`."""
    program = typing.program
    binders = [binder for definition in (*program.definitions, *program.unused) for binder in t.defined(definition)]
    mains = [index for index, binder in enumerate(binders) if binder.name == "main"]
    is_run_as_main = not program.result or any(
        isinstance(meaning, t.Binder) and meaning.name == "main" for meaning in program.meanings.values()
    )
    yield from binders[mains[-1] if mains and is_run_as_main else 0 :]
