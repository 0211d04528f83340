"""Records the source names of qubits, for drawings."""

from __future__ import annotations

from qlc_runtime.ir.data import Pair, Value, Wire, first_cell

_DEEPEST = 3


def name_wires(name: str, value: Value, names: dict[int, str], depth: int = 0) -> bool:
    """Name the qubits of a value that have no name yet, and return whether there were any.

    Those in a list or a tuple are `name[0]`, `name[1]`, and so on. The walk along a list stops at the first item with
    no new qubit, or a recursion over the list would take quadratic time.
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
