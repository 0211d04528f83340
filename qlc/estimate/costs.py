"""Costs: the figures of a part of a program, in all and by function."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TypeAlias

FIGURES = "toffolis", "t_gates", "rotations", "measurements"
CALLS, RECURSIONS = "calls", "recursions"
"""Two more figures: the calls of each function, and on one path, those of a recursion that is being skipped."""
OWN, WITH_CALLEES, TOTAL = "own", "with callees", "total"
Cost: TypeAlias = dict[tuple[str, str, str], int]
"""A count for each figure, scope and function. In the scope `TOTAL` the function is empty. Zeros may be left out."""


def total(figure: str) -> tuple[str, str, str]:
    return figure, TOTAL, ""


def add(cost: Cost, other: Cost, times: int = 1) -> Cost:
    """Add to a cost in place, and return it."""
    for key, count in other.items():
        cost[key] = cost.get(key, 0) + count * times
    return cost


def costlier(arms: Iterable[Cost]) -> Cost:
    """Take each figure, with its shares, from the arm in which it is highest."""
    found: Cost = {}
    for arm in arms:
        wins = {figure for (figure, scope, _), n in arm.items() if scope == TOTAL and n > found.get(total(figure), 0)}
        calls = {key: max(n, found.get(key, 0)) for key, n in arm.items() if key[0] == CALLS}
        found = {key: n for key, n in found.items() if key[0] not in wins}
        found |= {key: n for key, n in arm.items() if key[0] in wins} | calls
    return found


def attribute(cost: Cost, function: str, *, is_call: bool) -> None:
    """Note that all of a cost has arisen in a function. What no callee has claimed is its own."""
    for figure in FIGURES:
        if whole := cost.get(total(figure), 0):
            claimed = sum(n for key, n in cost.items() if key[:2] == (figure, OWN))
            add(cost, {(figure, OWN, function): whole - claimed})
            cost[figure, WITH_CALLEES, function] = whole
    add(cost, {(CALLS, OWN, function): is_call})
