"""Prints the tables of the benchmarks as Markdown."""

import platform
from collections.abc import Iterable, Sequence
from importlib.metadata import version
from itertools import chain

import qlc


def print_table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    for line in chain([headings, ["---", *["---:"] * (len(headings) - 1)]], rows):
        print(f"| {' | '.join(line)} |", flush=True)
    print(flush=True)


def print_versions(*packages: str) -> None:
    others = ", ".join(f"{name} {version(name)}" for name in packages)
    print(f"qlc {qlc.__version__}, {others}; Python {platform.python_version()} on {platform.machine()}.\n")
