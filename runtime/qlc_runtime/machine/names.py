"""Notes what a program calls its qubits, for drawings."""

from __future__ import annotations

from qlc_runtime.ir.data import Pair, Value, Wire, first_cell

_DEEPEST = 3


def name_wires(name: str, value: Value, names: dict[int, str], depth: int = 0) -> bool:
    """A qubit keeps the first name that it gets. Those in a list or a tuple are `name[0]`, `name[1]`, and so on.

    Says whether any was new. A list is left at the first item that has none, or a recursion over it would be quadratic.
    """
    if type(value) is Wire:
        is_new = value not in names
        names.setdefault(value, name)
        return is_new
    if depth == _DEEPEST:
        return False
    if type(value) is Pair:
        items = []
        while type(value) is Pair:
            items.append(value.first)
            value = value.second
        return True in [name_wires(f"{name}[{i}]", item, names, depth + 1) for i, item in enumerate([*items, value])]
    count = 0
    while (cell := first_cell(value)) and name_wires(f"{name}[{count}]", cell.first, names, depth + 1):
        value, count = cell.second, count + 1
    return count > 0
