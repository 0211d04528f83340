"""The names that come with the language, with their types."""

from __future__ import annotations

from functools import cache

from qlc.front.core.builtins import BUILTINS
from qlc.front.infer.infer import infer
from qlc.front.infer.names import resolve
from qlc.front.infer.signatures import Signatures, of_builtin
from qlc.front.library import index
from qlc.front.syntax.parse import parse_file, whole
from qlc_runtime.base.errors import Source


def always_in_scope() -> dict[str, str]:
    return {name: of_builtin(builtin) for name, builtin in BUILTINS.items()} | shipped(index.PRELUDE)


@cache
def shipped(module: str) -> dict[str, str]:
    """The types are those of a program that names each definition."""
    lines = [f'import "{module}"'] * (module != index.PRELUDE)
    source = Source("<names>", "\n".join(lines + [f"let {name} = {name}" for name in index.offered(module)]), True)
    typing = infer(resolve(source, parse_file(whole(source)), None, []))
    return {binder.name: type_ for binder, type_ in Signatures(typing).of_definitions()}
