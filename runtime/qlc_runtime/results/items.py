"""Shows an item of a message, of `fail` or `trace`, as a result is shown."""

from __future__ import annotations

from qlc_runtime.base.trampoline import Trampoline, each, run_trampoline
from qlc_runtime.ir.data import ABSENT, Pair, Sum, Value, known_items, unfolded_size
from qlc_runtime.ir.value_types import ValueType
from qlc_runtime.results.presenting import present
from qlc_runtime.results.values import show

_MOST_PARTS, _MOST_BITS = 10_000, 4096
_LEAVES = {bool: "bit", int: "int", float: "real", type(None): "unit"}


def shown(value_type: ValueType, value: Value) -> str:
    if type(value) is int and value.bit_length() > _MOST_BITS:
        return f"a number of {value.bit_length():,} bits"
    if unfolded_size(value) > _MOST_PARTS:
        return f"a value of more than {_MOST_PARTS:,} parts"
    if not _is_known(value):
        return "a measured value"
    if any(part.form == "'" for part in value_type.everything()):
        value_type = run_trampoline(_guessed_type(value))
    return show(present(value, value_type))


def _is_known(root: Value) -> bool:
    todo = [root]
    while todo:
        if isinstance(value := todo.pop(), Pair | Sum):
            todo += value.parts
        elif type(value) not in _LEAVES and value is not ABSENT:
            return False
    return True


def _guessed_type(value: Value) -> Trampoline[ValueType]:
    """The type by which to show a value in a polymorphic function, where the names of its constructors are unknown."""
    items, rest = known_items(value)
    if items and rest is True:
        return ValueType("list", (yield from each(map(_guessed_type, items))))
    if isinstance(value, Pair | Sum):
        return ValueType("*" if type(value) is Pair else "+", (yield from each(map(_guessed_type, value.parts[-2:]))))
    return ValueType(_LEAVES.get(type(value), "unit"))
