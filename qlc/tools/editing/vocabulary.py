"""The names and types of the built-ins and the standard library, for completion and hover."""

from __future__ import annotations

from functools import cache

from qlc.front.core.builtins import BUILTINS, WITH_MESSAGES, with_message
from qlc.front.infer.infer import infer
from qlc.front.infer.names import resolve
from qlc.front.infer.signatures import Signatures, of_builtin
from qlc.front.library import index
from qlc.front.syntax.parse import parse_file, whole
from qlc_runtime.base.errors import Source


def always_in_scope() -> dict[str, str]:
    builtins = {name: of_builtin(builtin) for name, builtin in BUILTINS.items()}
    return builtins | {name: of_builtin(with_message(name, "")) for name in WITH_MESSAGES} | module_types(index.PRELUDE)


@cache
def module_types(module: str) -> dict[str, str]:
    """Return the types of a library module's exports, inferred from a program that names each of them."""
    lines = [] if module == index.PRELUDE else [f'import "{module}"']
    source = Source("<names>", "\n".join(lines + [f"let {name} = {name}" for name in index.offered(module)]), True)
    typing = infer(resolve(source, parse_file(whole(source)), None, []))
    return {binder.name: type_ for binder, type_ in Signatures(typing).of_definitions()}
