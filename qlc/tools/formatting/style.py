"""The style rules: where spaces go and where lines may break. Only the `|` before a first arm is added or removed."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from typing import TypeAlias

from qlc.tools.formatting.printer import WIDTH, Break, Close, Open
from qlc.tools.formatting.tree import Node

Piece: TypeAlias = Node | str | Open | Close | Break
_Pieces: TypeAlias = Iterable[Piece]
_OPENERS = ("(", "[", "{", "LANGLE")
_LEVELS = {"MINUS": "+", "/": "*", "DIV": "*", "MOD": "*"}
"""Operators that share the precedence of another."""
_STEP, _INSIDE, _FIRST = Break(keeps_blank=True), Break(indent=2), Break(lead="| ")
_MOST_ON_A_LINE = 2
"""The most `match` arms, or in-place steps such as `H @ q;`, that may share a line."""
_SHORT_STEPS, _SHORT_MATCH = 64, 80
"""The greatest width of a sequence of steps, and of a `match`, that stays on one line."""


def pieces(root: Node) -> Iterator[Piece]:
    """Flatten a syntax tree into tokens, spaces, groups and breaks."""
    todo: list[Piece] = [root]
    while todo:
        piece = todo.pop()
        if isinstance(piece, Node) and piece.parts:
            todo += reversed(list(_format_node(piece)))
        else:
            yield piece


def _format_node(node: Node) -> _Pieces:
    kind, kinds, parts = node.kind, node.kinds, node.parts
    if kinds[0] in _OPENERS:
        return _bracketed(node)
    if _is_step(node):
        return _steps(node)
    if kind == "declarations":
        return _joined(parts, _STEP)
    if kind in ("functions", "type_definitions"):
        pairs = zip(parts[1::2], parts[2::2], strict=True)
        return _group([parts[0], *(piece for word, each in pairs for piece in (_STEP.hard, word, " ", each))])
    if kinds[-1] == "body":
        *annotation, value = parts[-1].parts
        return _hanging([*_group(_joined(parts[:-1], Break(indent=4, fills=True))), " ", *_joined(annotation)], value)
    if kind == "function" and kinds[1] == ":":
        return _hanging(_joined(parts[:-1]), parts[-1])
    if kinds[1:2] == ["."] and len(parts) > 3:  # A qualified name, and what follows it.
        parts = [Node("atom", parts[:3], node.start, parts[2].end), *parts[3:]]
    if kind == "type_definition":
        return _type_definition(node)
    if kind in ("gate", "field", "arm") or kinds[0] == "FUN":
        return _hanging(_joined(parts[:-1]), parts[-1], 4 if kind == "arm" else 2)
    if kinds[0] in ("LAMBDA", "MU"):
        return _hanging([parts[0], *([" "] if kinds[0] == "MU" else []), *_joined(parts[1:-2]), parts[-2]], parts[-1])
    if kinds[0] == "IF":
        return _condition(node)
    if kinds[0] == "MATCH":
        return _match(node)
    if kind == "application" or (kind == "term" and len(parts) == 2 and kinds[0] != "MINUS"):
        return _application(node)
    if kind == "term" and len(parts) == 3:
        return _operation(node)
    if kind == "type" and len(parts) == 4:
        return [parts[0], " ", parts[1], parts[2], " ", parts[3]]
    is_tight = kinds[0] == "!" or parts[1].kind == "." or (kinds[0] == "MINUS" and parts[1].kinds[:1] != ["MINUS"])
    return parts if is_tight else _joined(parts)


def _joined(parts: Sequence[Node], between: Piece = " ") -> list[Piece]:
    return [piece for part in parts for piece in (between, part)][1:]


def _group(inside: _Pieces, indent: int = 0, max_width: int = WIDTH) -> list[Piece]:
    return [Open(indent, max_width), *inside, Close()]


def _items(node: Node, *sequences: str) -> list[Node]:
    """Return the items of a sequence with their separators. A sequence of one item has no node of its own."""
    return node.parts if node.kind in sequences else [node]


def _hanging(head: _Pieces, value: Node, indent: int = 2) -> list[Piece]:
    """Put a value after its head, or indented on the next line. A definition's `match` starts beside its head."""
    if indent == 2 and value.kinds[:1] == ["MATCH"]:
        return [*head, " ", *_match(value, indent)]
    return _group([*head, Break(indent=indent), value])


def _is_step(node: Node) -> bool:
    return node.kind == "term" and (node.kinds[0] == "LET" or node.kinds[1] == "@")


def _steps(node: Node) -> _Pieces:
    steps = []
    while _is_step(node):
        *step, node = node.parts
        steps.append(step)
    lets = [step[1] for step in steps if step[0].kind == "LET"]
    defines = any(let.kinds[0] == "REC" or _has_parameters(let.parts[0]) for let in lets)
    gap = _STEP.hard if defines or len(steps) > (1 if lets else _MOST_ON_A_LINE) else _STEP
    lines = [_joined(step) if step[0].kind == "LET" else [*_joined(step[:-1]), step[-1]] for step in steps]
    return _group([*(piece for line in lines for piece in (*line, gap)), node], max_width=_SHORT_STEPS)


def _has_parameters(pattern: Node) -> bool:
    return pattern.kinds[:1] == ["NAME"] and pattern.kinds[1] != "."


def _condition(node: Node) -> _Pieces:
    arms: list[Piece] = []
    lead: list[Piece] = []
    while node.kinds[:1] == ["IF"]:
        *head, then, word, node = node.parts
        arms += [*_group([*lead, *_joined(head), _INSIDE, then]), Break()]
        lead = [word, " "]
    return _group([*arms, *_group([word, _INSIDE, node])])


def _alternatives(parts: Sequence[Node], *, is_long: bool = False) -> list[Piece]:
    """Format arms or constructors. The first gets a `|` only if it starts a line."""
    first, *others = parts
    later = [piece for bar, each in zip(others[::2], others[1::2], strict=True) for piece in (_STEP, bar, " ", each)]
    return [_FIRST.hard if is_long else _FIRST, first, *later]


def _match(node: Node, indent: int = 0) -> list[Piece]:
    arms = _items(node.parts[-1], "arms")
    is_long = len(arms[::2]) > _MOST_ON_A_LINE or any(_is_step(arm.parts[-1]) for arm in arms[::2])
    return _group([*_joined(node.parts[:3]), *_alternatives(arms, is_long=is_long)], indent, _SHORT_MATCH)


def _type_definition(node: Node) -> _Pieces:
    *head, shape = node.parts
    if shape.kind != "shape" or shape.kinds[0] == "{":
        return _group([*_joined(head), _INSIDE, shape])
    constructors = [*shape.parts[:-1], *_items(shape.parts[-1], "constructors")]
    if shape.kinds == ["|", "NAME"]:  # Without its bar, it might name a type.
        return _joined([*head, *constructors])
    constructors = constructors[1:] if shape.kinds[0] == "|" else constructors
    if len(constructors) == 1:
        return _group([*_joined(head), _INSIDE, *constructors])
    return _group([*_joined(head), *_alternatives(constructors)], 2)


def _application(node: Node) -> _Pieces:
    """Format a call. A last argument that has breaks of its own stays beside the others."""
    *parts, last = [*_items(node.parts[0], "application"), *node.parts[1:]]
    is_compound = last.kind == "open_ended" or (last.kinds[:1] and last.kinds[0] in _OPENERS)
    if is_compound and not any(part.parts for part in parts):
        return _joined([*parts, last])
    return _group(_joined([*parts, last], Break()), 2)


def _operation(node: Node) -> _Pieces:
    """Format a chain of operators of equal precedence, with breaks before the operators."""

    def level(node: Node) -> str | None:
        is_operation = node.kind == "term" and len(node.parts) == 3
        return _LEVELS.get(node.kinds[1], node.kinds[1]) if is_operation else None

    ours, chain, todo = level(node), list[Piece](), [node]
    gap = Break() if ours == "PIPE" else Break(indent=2, fills=True)
    while todo:
        if level(part := todo.pop()) == ours:
            todo += part.parts[::-1]
        else:
            chain += [gap, part, " "] if not part.parts and _LEVELS.get(part.kind, part.kind) == ours else [part]
    return _group(chain)


def _bracketed(node: Node) -> _Pieces:
    opener, *inside, closer = node.parts
    if len(inside) == 3 and inside[1].kind == ":":
        return _group([opener, *_joined(inside), closer])
    lead, sequences = inside[:-1], ("terms", "patterns", "fields", "field_patterns", "field_types")
    items = _items(inside[-1], *sequences) if inside else []
    if not items or (len(items) == 1 and opener.kind in ("(", "LANGLE") and not _has_lines(items[0])):
        return _group([opener, *items, closer])
    gap = Break(indent=2, fills=all(_is_short(item) for item in items))
    listed = [piece for item in items for piece in ((item, gap) if item.kind == "," else (item,))]
    return _group([opener, Break("", 2), *_joined(lead), *([gap] if lead else []), *listed, Break(""), closer])


def _has_lines(node: Node) -> bool:
    """Whether a node, once broken, has several lines at its own indent."""
    return _is_step(node) or node.kinds[:1] in (["IF"], ["MATCH"]) or node.kinds[1:2] == ["PIPE"]


def _is_short(node: Node) -> bool:
    return not node.parts or (node.kinds[0] == "MINUS" and not node.parts[1].parts)
