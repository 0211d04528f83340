"""Output recording: decides what a controller outputs for a value, and points the result decoder's nodes at that.

A sum is the tuple of its tag and both sides, and a unit is the empty tuple. A number that the controller cannot compute
is the tuple of its operands, from which the decoder computes it.
"""

from __future__ import annotations

from qlc.codegen.controller.arithmetic import is_int
from qlc_runtime.ir.circuit import Group
from qlc_runtime.ir.flat import CONTAINERS, Expression, Node
from qlc_runtime.ir.formula import Condition, Formula, NumericRegister, Operand, bounds_of


def kind_of(value: Operand) -> str:
    is_bit = isinstance(value, bool | Formula) and not isinstance(value, NumericRegister)
    return "bit" if is_bit else "int" if is_int(value) else "real"


class Recording:
    def __init__(self, value: Expression, unfinished: Condition, discarded: Condition) -> None:
        """Record `value`, in a tuple with each of the two flags that can be 1."""
        self._value, self._shapes = value, self._find_shapes(value)
        flags = sum(flag is not False for flag in (unfinished, discarded))
        self.recorded: list[Operand | Group] = [Group("tuple", 1 + flags)] if flags else []
        self.kinds: list[str] = []
        self.nodes: list[Node] = list(value.nodes)
        todo = [len(value.nodes) - 1]
        while todo:
            todo += self._record(todo.pop())[::-1]
        self.nodes.append(Node("constant", constant=False) if unfinished is False else self._output(unfinished))
        self.nodes += [] if discarded is False else [self._output(discarded)]
        self.unfinished = len(value.nodes)
        self.discarded = None if discarded is False else len(value.nodes) + 1

    def _record(self, index: int) -> list[int]:
        """Record one node, and return the nodes of its items, which are still to be recorded."""
        kind, _, place, constant = self._value.nodes[index]
        if kind == "bit":
            self.nodes[index] = self._output(self._value.bits[place])
        elif constant is not None and bounds_of(constant):
            self._output(constant)
        else:
            items = self._items(index)
            is_array = kind == "list" and len({self._shapes[item] for item in items}) <= 1
            self.recorded.append(Group("array" if is_array else "tuple", len(items)))
            return items
        return []

    def _items(self, index: int) -> list[int]:
        nodes = self._value.nodes
        kind, (*items,), *_ = nodes[index]
        while kind == "pair" and nodes[items[-1]].kind == "pair":
            items[-1:] = nodes[items[-1]].operands
        if kind in CONTAINERS:
            return [*items[1:], items[0]] if kind == "prepend" else items
        reached, seen = [index], {index}
        for node in map(nodes.__getitem__, reached):
            reached += dict.fromkeys(each for each in node.operands if each not in seen)
            seen.update(node.operands)
        return [each for each in sorted(reached) if nodes[each].kind == "bit"]

    def _output(self, value: Operand) -> Node:
        self.recorded.append(value)
        self.kinds.append(kind_of(value))
        return Node("output", place=len(self.kinds) - 1)

    @staticmethod
    def _find_shapes(value: Expression) -> list[int]:
        """Number the nodes so that equal numbers mean the same output shape, which the items of an array need."""
        numbers: dict[object, int] = {}
        shapes: list[int] = []
        for kind, operands, place, constant in value.nodes:
            shape: object = len(shapes)
            if kind in CONTAINERS:
                shape = kind, *map(shapes.__getitem__, operands)
            elif kind == "bit":
                shape = kind_of(value.bits[place])
            elif kind == "constant" and (constant is None or bounds_of(constant)):
                shape = None if constant is None else kind_of(constant)
            shapes.append(numbers.setdefault(shape, len(numbers)))
        return shapes
