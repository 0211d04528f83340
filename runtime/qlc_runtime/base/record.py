"""The base of our data types: slotted, matchable, compared by identity, and frozen as far as mypy is concerned.

This is `dataclass(slots=True, eq=False)` at a fraction of the cost of defining one. Every command defines some eighty
of them before it can start.
"""

from __future__ import annotations

from functools import cache
from types import CodeType, FunctionType
from typing import Any, Self, dataclass_transform


@cache
def _initialiser(count: int) -> CodeType:
    """Return the code of an `__init__` with `count` fields. Renaming them is far quicker than compiling it again."""
    fields = [f"field{number}" for number in range(count)]
    scope: dict[str, FunctionType] = {}
    exec(f"def __init__(self, {', '.join(fields)}): " + "; ".join(f"self.{name} = {name}" for name in fields), scope)
    return scope["__init__"].__code__


class _RecordType(type):
    def __new__(cls, name: str, bases: tuple[type, ...], body: dict[str, Any]) -> _RecordType:
        fields = tuple(body.get("__annotations__", ()))
        if fields:
            defaults = tuple(body.pop(field) for field in fields if field in body)
            code = _initialiser(len(fields)).replace(co_varnames=("self", *fields), co_names=fields)
            body["__init__"] = FunctionType(code, {}, "__init__", defaults)
        return super().__new__(cls, name, bases, {**body, "__slots__": fields, "__match_args__": fields})


@dataclass_transform(eq_default=False, frozen_default=True)
class Record(metaclass=_RecordType):
    """A subclass declares its fields as annotations, in a module that has `from __future__ import annotations`."""

    def replace(self, **changes: Any) -> Self:
        """Return a copy with some fields changed."""
        return type(self)(**{field: getattr(self, field) for field in getattr(self, "__match_args__", ())} | changes)

    def __repr__(self) -> str:
        fields: tuple[str, ...] = getattr(self, "__match_args__", ())
        return f"{type(self).__name__}({', '.join(repr(getattr(self, field)) for field in fields)})"
