"""The value of a program, once its qubits have been measured."""

from __future__ import annotations

from collections.abc import Mapping

from qlc_runtime.base.memory import require_room_for
from qlc_runtime.base.trampoline import Trampoline, run_trampoline
from qlc_runtime.ir.data import Compound, Pair, Sum, Value, Wire, unfolded_size
from qlc_runtime.ir.value_types import ValueType
from qlc_runtime.machine.control import STOP
from qlc_runtime.results.presenting import present
from qlc_runtime.results.samples import Samples


def with_outcomes(root: Value, outcomes: Mapping[Wire, Value]) -> Value:
    """Replace each qubit in a value by its bit, and all its functions by one placeholder. Sharing is preserved."""
    done: dict[Compound, Value] = {}

    def replaced(value: Value) -> Trampoline[Value]:
        if not isinstance(value, Pair | Sum):
            return outcomes[value] if type(value) is Wire else STOP if isinstance(value, Compound) else value
        if value not in done:
            parts = []
            for part in value.parts:
                parts.append((yield replaced(part)) if isinstance(part, Compound | Wire) else part)
            done[value] = value.with_parts(parts)
        return done[value]

    return run_trampoline(replaced(root))


def count_value(samples: Samples, value: Value, value_type: ValueType, weight: float) -> None:
    """Add a value without qubits to the samples. Its size is checked first, since sharing may hide a huge one."""
    require_room_for(1, parts := unfolded_size(value))
    samples.add_values({present(value, value_type): weight}, parts)
