"""Notes what a program calls its qubits, for drawings."""

from __future__ import annotations

from qlc_runtime.machine.values import PAIR, SUM, Value, Wire, right

_DEEPEST = 3


def name_wires(name: str, value: Value, names: dict[int, str], depth: int = 0) -> bool:
    """A qubit keeps the first name that it gets. Those in a list or a tuple are `name[0]`, `name[1]`, and so on.

    Says whether any was new. A list is left at the first item that has none, or a recursion over it would be quadratic.
    """
    if type(value) is Wire:
        is_new = value not in names
        names.setdefault(value, name)
        return is_new
    if type(value) is not tuple or depth == _DEEPEST:
        return False
    if value[0] is PAIR:
        items = []
        while _is_pair(value):
            _, first, value = value
            items.append(first)
        return True in [name_wires(f"{name}[{i}]", item, names, depth + 1) for i, item in enumerate([*items, value])]
    count = 0
    while _is_cons(value) and name_wires(f"{name}[{count}]", right(value)[1], names, depth + 1):
        value, count = right(value)[2], count + 1
    return count > 0


def _is_cons(value: Value) -> bool:
    return type(value) is tuple and value[0] is SUM and value[1] is False and _is_pair(right(value))


def _is_pair(value: Value) -> bool:
    return type(value) is tuple and value[0] is PAIR
