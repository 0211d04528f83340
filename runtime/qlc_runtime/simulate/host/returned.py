"""The qubits in the value of a program. Those that a returned function holds are not among them: they are dropped."""

from __future__ import annotations

from collections.abc import Mapping

from qlc_runtime.base.deep import Deep, complete
from qlc_runtime.machine.values import PAIR, STOP, SUM, Value, Wire


def _is_data(value: Value) -> bool:
    return type(value) is tuple and value[0] in (PAIR, SUM)


def returned_wires(root: Value) -> list[Wire]:
    """From left to right."""
    wires, todo = [], [root]
    while todo:
        value = todo.pop()
        if type(value) is Wire:
            wires.append(value)
        elif _is_data(value):
            todo += value[:0:-1]
    return wires


def with_outcomes(root: Value, outcomes: Mapping[Wire, Value]) -> Value:
    """The value with a bit in place of each qubit, and with all its functions alike."""

    def replaced(value: Value) -> Deep[Value]:
        if not _is_data(value):
            return outcomes[value] if type(value) is Wire else (STOP,) if type(value) is tuple else value
        parts = []
        for part in value:
            parts.append((yield replaced(part)) if type(part) is tuple or type(part) is Wire else part)
        return tuple(parts)

    return complete(replaced(root))
