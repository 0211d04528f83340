"""The base of our data types: slotted, matchable, compared by identity, and frozen as far as mypy is concerned.

This is `dataclass(slots=True, eq=False)` at a fraction of the cost of defining one. Every command defines some eighty
of them before it can start.
"""

from __future__ import annotations

from typing import Any, Self, dataclass_transform


class _RecordType(type):
    def __new__(cls, name: str, bases: tuple[type, ...], body: dict[str, Any]) -> _RecordType:
        fields = tuple(body.get("__annotations__", ()))
        if fields:
            defaults = tuple(body.pop(field) for field in fields if field in body)
            assignments = "; ".join(f"self.{field} = {field}" for field in fields)
            exec(f"def __init__(self, {', '.join(fields)}): {assignments}", {}, body)
            body["__init__"].__defaults__ = defaults
        return super().__new__(cls, name, bases, {**body, "__slots__": fields, "__match_args__": fields})


@dataclass_transform(eq_default=False, frozen_default=True)
class Record(metaclass=_RecordType):
    """Declare fields as annotations, in a module that has `from __future__ import annotations`."""

    def but(self, **changes: Any) -> Self:
        """A copy with some fields changed."""
        return type(self)(**{field: getattr(self, field) for field in getattr(self, "__match_args__", ())} | changes)

    def __repr__(self) -> str:
        fields: tuple[str, ...] = getattr(self, "__match_args__", ())
        return f"{type(self).__name__}({', '.join(repr(getattr(self, field)) for field in fields)})"
