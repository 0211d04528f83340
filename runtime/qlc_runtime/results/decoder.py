"""Readouts: how the classical bits of a circuit make the value of its program.

A readout is stored in every compiled file, as JSON. It is data: a list of nodes, each of which refers to earlier ones.
docs/formats.md describes it.
"""

from __future__ import annotations

import json
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

from qlc_runtime.base.arithmetic import COMPARISONS, OPERATIONS, NumberFault, calculate
from qlc_runtime.base.errors import UsageError
from qlc_runtime.base.memory import require_room_for
from qlc_runtime.base.record import Record
from qlc_runtime.ir.data import Pair, Value, either, make_list
from qlc_runtime.ir.flat import Node
from qlc_runtime.ir.value_types import ValueType
from qlc_runtime.results import stored_types
from qlc_runtime.results.stored_types import earlier

FORMATS = 1, 2, 3, 4
"""They add comparisons; declared types and more functions; a controller's outputs. The first that will do is used."""
_FROM_FORMAT_3 = {"tan", "atan", "atan2", "exp", "log"}
CONTAINERS = ("pair", "sum", "list", "prepend")
_KINDS = "bit", "int", "real"
_MOST_PARTS = 5_000_000


class ResultDecoder(Record):
    type: str
    value_type: ValueType
    registers: Sequence[tuple[str, int]]
    nodes: Sequence[Node]
    value: int
    unfinished: int
    outputs: Sequence[str] | None = None
    """For a controller, which has no registers: whether each thing that it gives out is a `bit`, `int` or `real`."""

    @property
    def width(self) -> int:
        return sum(size for _, size in self.registers)

    @property
    def places(self) -> list[int]:
        """The classical bits that it reads."""
        return list({fields[0]: None for kind, *fields in self.nodes if kind == "clbit"})

    @property
    def parts(self) -> int:
        """The size of its value when that is written out, at the most."""
        sizes: list[int] = []
        for kind, *fields in self.nodes:
            inner = sum(map(sizes.__getitem__, fields)) if kind in CONTAINERS else 0
            sizes.append(1 + inner + (len(fields[0]) // 16 if kind == "hex" else 0))
        return sizes[self.value]

    def tally(self, outcomes: Mapping[int, int]) -> tuple[Counter[Any], int]:
        """How often each value came, and how many shots are unfinished. Bit i of an outcome is classical bit i."""
        mask = sum(1 << place for place in self.places)
        relevant: Counter[int] = Counter()
        for outcome, shots in outcomes.items():
            relevant[outcome & mask] += shots
        return self.count(relevant)

    def count(self, outcomes: Mapping[Any, int]) -> tuple[Counter[Any], int]:
        """An outcome of a controller is the tuple of its outputs."""
        from qlc_runtime.results.presenting import present

        counts: Counter[Any] = Counter()
        unfinished, parts = 0, self.parts
        for outcome, shots in outcomes.items():
            require_room_for(len(counts) + 1, parts)
            try:
                values = self._evaluate(outcome)
                if values[self.unfinished]:
                    unfinished += shots
                elif shots:
                    counts[present(values[self.value], self.value_type)] += shots
            except (TypeError, ValueError, LookupError, AttributeError, OverflowError):
                raise UsageError("the readout makes no value of these counts: is it the right file?") from None
        return counts, unfinished

    def _evaluate(self, outcome: Any) -> list[Value]:
        values: list[Value] = []
        for kind, *fields in self.nodes:
            if kind == "clbit":
                values.append(bool(outcome >> fields[0] & 1))
            elif kind == "output":
                values.append(outcome[fields[0]])
            elif kind in LITERALS:
                values.append(LITERALS[kind](*fields))
            else:
                values.append(compute(kind, [values[field] for field in fields]))
        return values

    def to_json(self) -> str:
        type_ = stored_types.stored(self.value_type)
        kinds = {kind for kind, *_ in self.nodes}
        version = 3 if "declared" in type_ or kinds & _FROM_FORMAT_3 else 2 if kinds & COMPARISONS.keys() else 1
        stored = {"format": version, "type": self.type, "registers": self.registers, **type_}
        stored |= {"nodes": self.nodes, "value": self.value, "unfinished": self.unfinished}
        stored |= {} if self.outputs is None else {"format": 4, "outputs": self.outputs}
        return json.dumps(stored, separators=(",", ":"))


LITERALS: dict[str, Any] = {
    "number": lambda number: number,
    "hex": lambda digits: int(digits, 16),
    "true": lambda: True,
    "false": lambda: False,
    "none": lambda: None,
}
_STRUCTURE: dict[str, Any] = {
    "not": lambda a: not a,
    "and": lambda a, b: a and b,
    "xor": lambda a, b: a != b,
    "if": lambda condition, a, b: a if condition else b,
    "pair": Pair,
    "sum": either,
    "list": lambda *items: make_list(items),
    "prepend": lambda rest, *items: make_list(items, rest),
}


def compute(kind: str, operands: list[Value]) -> Value:
    if kind in _STRUCTURE:
        return _STRUCTURE[kind](*operands)
    are_numbers = all(type(operand) in (int, float) for operand in operands)
    if kind in COMPARISONS:
        return are_numbers and COMPARISONS[kind](*operands)
    if not are_numbers:
        return None
    try:
        return calculate(kind, *operands)
    except NumberFault:
        return None  # It is in an arm that this shot did not take.


def from_json(text: str) -> ResultDecoder:
    try:
        stored = json.loads(text)
        if stored["format"] not in FORMATS:
            raise UsageError(f"this file has a readout of format {stored['format']!r}; it needs a newer qlc")
        registers = [(str(name), earlier(size, 1 << 32)) for name, size in stored["registers"]]
        nodes = stored["nodes"]
        value, unfinished = (earlier(stored[name], len(nodes)) for name in ("value", "unfinished"))
        outputs = [_KINDS[_KINDS.index(kind)] for kind in stored["outputs"]] if stored["format"] == 4 else None
        decoder = ResultDecoder(
            str(stored["type"]), stored_types.restored(stored), registers, nodes, value, unfinished, outputs
        )
        _check_nodes(nodes, {"clbit": decoder.width, "output": len(outputs or ())})
    except UsageError:
        raise
    except (TypeError, ValueError, LookupError, RecursionError):
        raise UsageError("the readout in this file is damaged") from None
    return decoder


def _check_nodes(nodes: Sequence[Node], sources: Mapping[str, int]) -> None:
    sizes: list[int] = []
    for kind, *fields in nodes:
        size = 1
        if kind in sources:
            earlier(*fields, sources[kind])  # type: ignore[call-arg]
        elif kind in _STRUCTURE or kind in OPERATIONS or kind in COMPARISONS:
            parts = [sizes[earlier(field, len(sizes))] for field in fields]
            size += sum(parts) if kind in CONTAINERS else 0
            if kind == "if" and max(parts) > 1:
                raise ValueError(kind)
        elif type(LITERALS[kind](*fields)) not in (int, float, bool, type(None)):
            raise ValueError(kind)
        sizes.append(earlier(size, _MOST_PARTS))
