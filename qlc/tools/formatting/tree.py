"""Builds a concrete syntax tree, which keeps every token, from the grammar's LR tables, and finds the comments."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from qlc.front.syntax.grammar import Parser
from qlc.front.syntax.lexer import Lexer, end_of_comment
from qlc_runtime.base.errors import Source
from qlc_runtime.base.record import Record


class Node(Record):
    """A rule of the grammar, or a token if it has no parts. A rule of one symbol gets no node."""

    kind: str
    parts: list[Node]
    start: int
    end: int

    @property
    def kinds(self) -> list[str]:
        return [part.kind for part in self.parts]


class Comment(NamedTuple):
    text: str
    breaks: int
    """The number of line breaks before the comment."""


def tokens(source: Source) -> list[Node]:
    return [Node(token.type, [], token.index, token.end) for token in Lexer(source).tokenize(source.text)]


def tree(found: Sequence[Node]) -> Node:
    """Parse tokens that are known to be valid. A sequence's items and separators are the parts of one node."""
    grammar: Any = Parser
    table, rules = grammar._lrtable, grammar._grammar.Productions
    states, nodes = [0], list[Node]()
    for token in (Node("A_FILE", [], 0, 0), *found, Node("$end", [], 0, 0)):
        while (action := table.lr_action[states[-1]][token.kind]) < 0:
            rule = rules[-action]
            parts = nodes[-rule.len :]
            del nodes[-rule.len :], states[-rule.len :]
            nodes.append(_reduced(rule.name, rule.prod, parts))
            states.append(table.lr_goto[states[-1]][rule.name])
        states.append(action)
        nodes.append(token)
    return nodes[0].parts[1]


def _reduced(kind: str, symbols: Sequence[str], parts: list[Node]) -> Node:
    first, last = parts[0], parts[-1]
    if len(parts) == 1:
        return first
    if kind not in ("term", "atom") and symbols[0] == kind == first.kind:
        first.parts.extend(parts[1:])
        parts = first.parts
    return Node(kind, parts, first.start, last.end)


def comments(gap: str) -> Iterator[Comment]:
    """Yield the comments in the text between two tokens."""
    position = 0
    while found := _START.search(gap, position):
        end = end_of_comment(gap, found.start()) if found[0] == "(*" else found.end()
        yield Comment(gap[found.start() : end].rstrip(), gap.count("\n", position, found.start()))
        position = end or len(gap)


_START = re.compile(r"--.*|\(\*")
