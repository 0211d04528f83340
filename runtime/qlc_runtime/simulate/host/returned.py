"""The value of a program, once its qubits have been measured."""

from __future__ import annotations

from collections.abc import Mapping

from qlc_runtime.base.deep import Deep, complete
from qlc_runtime.ir.data import Compound, Pair, Sum, Value, Wire
from qlc_runtime.machine.control import STOP


def with_outcomes(root: Value, outcomes: Mapping[Wire, Value]) -> Value:
    """The value with a bit in place of each qubit, and with all its functions alike."""

    def replaced(value: Value) -> Deep[Value]:
        if not isinstance(value, Pair | Sum):
            return outcomes[value] if type(value) is Wire else STOP if isinstance(value, Compound) else value
        parts = []
        for part in value.parts:
            parts.append((yield replaced(part)) if isinstance(part, Compound | Wire) else part)
        return value.having(parts)

    return complete(replaced(root))
