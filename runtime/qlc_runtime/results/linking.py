"""Builds the nodes of a result decoder from a circuit's value and the indices of its bits, with hash consing."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

from qlc_runtime.ir.flat import FlatCircuit, Node
from qlc_runtime.ir.formula import Clbit, Operand, Term, fold


class Linked(NamedTuple):
    """The fields of a `ResultDecoder` from its nodes on."""

    nodes: list[Node]
    value: int
    unfinished: int
    discarded: int | None
    detectors: list[int] | None


def link(
    flat: FlatCircuit, places: Mapping[Clbit, int], source: str = "clbit", *, with_detectors: bool = False
) -> Linked:
    """Link a circuit's results to the nodes of kind `source` at these places. A bit without a place is always 0."""
    numbers: dict[tuple[Node, type], int] = {}  # To Python, 1, 1.0 and True are equal.
    terms: dict[Term, int] = {}

    def add(node: Node) -> int:
        return numbers.setdefault((node, type(node.constant)), len(numbers))

    def constant(value: object) -> int:
        return add(Node("constant", constant=value))

    def combine(term: Term, operands: list[int]) -> int:
        if isinstance(term, Clbit):
            return add(Node(source, place=places[term])) if term in places else constant(False)
        return add(Node(term.kind, tuple(operands)))

    def linked(expression: Operand) -> int:
        return fold(expression, terms, combine, constant)

    for call in flat.decodes:
        word = add(Node("decode", (constant(call.model), *map(linked, call.fired))))
        terms |= {flip: add(Node("digit", (word, constant(place)))) for place, flip in enumerate(call.flips)}
    *bits, unfinished = map(linked, (*flat.value.bits, flat.unfinished))
    discarded = None if flat.discarded is False else linked(flat.discarded)
    wanted = None if not with_detectors else flat.detection.fired if flat.detection else []
    detectors = None if wanted is None else list(map(linked, wanted))
    moved: list[int] = []
    for node in flat.value.nodes:
        operands = tuple(map(moved.__getitem__, node.operands))
        moved.append(bits[node.place] if node.kind == "bit" else add(node._replace(operands=operands)))
    return Linked([node for node, _ in numbers], moved[-1], unfinished, discarded, detectors)
