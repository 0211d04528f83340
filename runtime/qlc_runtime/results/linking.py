"""Makes the nodes of a readout, from an expression and the places of its bits."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from qlc_runtime.ir.flat import Expression, Node
from qlc_runtime.ir.formula import And, Clbit, Comparison, Condition, Not, Quantity, Term, bottom_up
from qlc_runtime.results.decoder import LITERALS


def constant(number: float) -> Node:
    if isinstance(number, int) and abs(number) >= 1 << 53:
        return ["hex", f"{number:x}"]
    return ["number", number]


def link(value: Expression, unfinished: Condition, places: Mapping[Clbit, int]) -> tuple[list[Node], int, int]:
    """The nodes of a readout, and those of its value and of its flag. A bit that has no place is never written."""
    nodes: list[Node] = []
    numbers: dict[Any, int] = {}

    def add(*node: Any) -> int:
        key = (*node, type(node[-1]))
        if key not in numbers:
            numbers[key] = len(nodes)
            nodes.append(list(node))
        return numbers[key]

    def node(term: Term | float) -> int:
        if isinstance(term, Term):
            return numbers[term]
        return add("true" if term else "false") if isinstance(term, bool) else add(*constant(term))

    for term in bottom_up([*value.bits, unfinished], within=lambda term: term.operands):
        match term:
            case Clbit():
                numbers[term] = add("clbit", places[term]) if term in places else add("false")
            case Quantity(kind) | Comparison(kind):
                numbers[term] = add(kind, *map(node, term.operands))
            case _:
                kind = "not" if isinstance(term, Not) else "and" if isinstance(term, And) else "xor"
                numbers[term] = add(kind, *map(node, term.operands))
    moved: list[int] = []
    for kind, *fields in value.nodes:
        if kind == "bit":
            moved.append(node(value.bits[fields[0]]))
        else:
            moved.append(add(kind, *(fields if kind in LITERALS else [moved[field] for field in fields])))
    return nodes, moved[-1], node(unfinished)
