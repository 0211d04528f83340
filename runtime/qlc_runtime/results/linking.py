"""Builds the nodes of a result decoder from a circuit's value and the indices of its bits, with hash consing."""

from __future__ import annotations

from collections.abc import Mapping

from qlc_runtime.ir.flat import FlatCircuit, Node
from qlc_runtime.ir.formula import Clbit, Term, fold


def link(flat: FlatCircuit, places: Mapping[Clbit, int]) -> tuple[list[Node], int, int, int | None]:
    """The nodes of a decoder, and the positions of its value and its two flags. A bit without a place is always 0."""
    numbers: dict[tuple[Node, type], int] = {}  # To Python, 1, 1.0 and True are equal.
    terms: dict[Term, int] = {}

    def add(node: Node) -> int:
        return numbers.setdefault((node, type(node.constant)), len(numbers))

    def constant(value: float) -> int:
        return add(Node("constant", constant=value))

    def combine(term: Term, operands: list[int]) -> int:
        if isinstance(term, Clbit):
            return add(Node("clbit", place=places[term])) if term in places else constant(False)
        return add(Node(term.kind, tuple(operands)))

    *bits, unfinished = [fold(each, terms, combine, constant) for each in (*flat.value.bits, flat.unfinished)]
    discarded = None if flat.discarded is False else fold(flat.discarded, terms, combine, constant)
    moved: list[int] = []
    for node in flat.value.nodes:
        operands = tuple(map(moved.__getitem__, node.operands))
        moved.append(bits[node.place] if node.kind == "bit" else add(node._replace(operands=operands)))
    return [node for node, _ in numbers], moved[-1], unfinished, discarded
