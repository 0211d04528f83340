"""Says what a controller gives out for a value, and makes the readout's nodes read that.

A sum is the tuple of its tag and both sides, and a unit the empty tuple. A number that the controller cannot compute is
the tuple of what it is made from, and the readout finishes it.
"""

from __future__ import annotations

from typing import Any

from qlc.codegen.controller.arithmetic import is_int
from qlc_runtime.ir.circuit import Group
from qlc_runtime.ir.flat import Expression, Node
from qlc_runtime.ir.formula import Condition, Formula, NumericRegister, bounds_of
from qlc_runtime.results.decoder import CONTAINERS, LITERALS


def kind_of(value: Any) -> str:
    is_bit = isinstance(value, bool | Formula) and not isinstance(value, NumericRegister)
    return "bit" if is_bit else "int" if is_int(value) else "real"


class Recording:
    def __init__(self, value: Expression, unfinished: Condition) -> None:
        """If a shot can be unfinished, the value is in a pair with the flag."""
        self._value, self._shapes = value, self._find_shapes(value)
        self.recorded: list[Any] = [Group("tuple", 2)] * (unfinished is not False)
        self.kinds: list[str] = []
        self.nodes: list[Node] = list(value.nodes)
        todo = [len(value.nodes) - 1]
        while todo:
            todo += self._record(todo.pop())[::-1]
        self.nodes.append(["false"] if unfinished is False else self._output(unfinished))

    def _record(self, index: int) -> list[int]:
        """Gives the nodes of its items."""
        kind, *fields = self._value.nodes[index]
        if kind == "bit":
            self.nodes[index] = self._output(self._value.bits[fields[0]])
        elif kind in ("number", "hex") and bounds_of(number := LITERALS[kind](*fields)):
            self._output(number)
        else:
            items = self._items(index)
            is_array = kind == "list" and len({self._shapes[item] for item in items}) <= 1
            self.recorded.append(Group("array" if is_array else "tuple", len(items)))
            return items
        return []

    def _items(self, index: int) -> list[int]:
        nodes = self._value.nodes
        kind, *items = nodes[index]
        while kind == "pair" and nodes[items[-1]][0] == "pair":
            items[-1:] = nodes[items[-1]][1:]
        if kind in CONTAINERS:
            return [*items[1:], items[0]] if kind == "prepend" else items
        reached, seen = [index], {index}
        for kind, *fields in map(nodes.__getitem__, reached):
            operands = [] if kind == "bit" or kind in LITERALS else [each for each in fields if each not in seen]
            reached += dict.fromkeys(operands)
            seen.update(operands)
        return [each for each in sorted(reached) if nodes[each][0] == "bit"]

    def _output(self, value: Any) -> Node:
        self.recorded.append(value)
        self.kinds.append(kind_of(value))
        return ["output", len(self.kinds) - 1]

    @staticmethod
    def _find_shapes(value: Expression) -> list[int]:
        """Nodes have the same number if they are recorded alike, as the items of an array must be."""
        numbers: dict[object, int] = {}
        shapes: list[int] = []
        for kind, *fields in value.nodes:
            shape: object = kind if kind == "none" else len(shapes)
            if kind in CONTAINERS:
                shape = kind, *(shapes[field] for field in fields)
            elif kind in ("bit", "number"):
                shape = kind_of(value.bits[fields[0]] if kind == "bit" else fields[0])
            shapes.append(numbers.setdefault(shape, len(numbers)))
        return shapes
