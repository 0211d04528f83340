"""Draws random subsets, in which each member occurs independently, given that there are at least so many."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from qlc_runtime.results.columns import Array


def tails(rates: Sequence[float], least: int) -> Array:
    """Return a table whose entry [n, k] is the probability that at least k of the members from n on occur."""
    table = np.zeros((len(rates) + 1, least + 1))
    table[:, 0] = 1
    for n, rate in reversed(list(enumerate(rates))):
        table[n, 1:] = rate * table[n + 1, :-1] + (1 - rate) * table[n + 1, 1:]
    return table


def draw(
    rates: Sequence[float], least: int, counts: Array, random: np.random.Generator
) -> list[tuple[int, tuple[int, ...], int]]:
    """Draw `counts[row]` subsets for each row. Return each distinct row and subset, with how often it came.

    The draws of a row are split at each member, so the work follows the distinct subsets and not their number.
    """
    table, counts = tails(rates, least), counts.copy()
    rows, lacking = np.arange(len(counts)), np.full(len(counts), least)
    subsets: list[tuple[int, ...]] = [()] * len(counts)
    for member, rate in enumerate(rates):
        given = table[member, lacking]
        chances = rate * table[member + 1, np.maximum(lacking - 1, 0)] / np.where(given, given, 1)
        taken = random.binomial(counts, np.minimum(chances, 1))
        parents = np.flatnonzero(taken)
        subsets += [(*subsets[parent], member) for parent in parents.tolist()]
        counts = np.concatenate([counts - taken, taken[parents]])
        rows = np.concatenate([rows, rows[parents]])
        lacking = np.concatenate([lacking, np.maximum(lacking[parents] - 1, 0)])
    return [each for each in zip(rows.tolist(), subsets, counts.tolist(), strict=True) if each[2]]
