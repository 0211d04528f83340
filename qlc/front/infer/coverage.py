"""Checks each `match` for exhaustiveness and for redundant arms, and finds an example of a missing case.

The pattern matrix is specialised by one constructor at a time, as in Maranget, "Warnings for pattern matching".
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import TypeAlias

from qlc.front.core import terms as t
from qlc.front.core.declared import Constructor
from qlc.front.core.types import Type, declared_of, form_of, member_of, parts_of
from qlc.front.infer.budget import Budget
from qlc.front.infer.skeleton import Skeleton
from qlc_runtime.base.errors import Error, Label
from qlc_runtime.base.record import Record
from qlc_runtime.base.trampoline import Trampoline, each, run_trampoline

Head: TypeAlias = str | float | Constructor | None
"""A constructor (`pair`, `left`, `right`, a number or a declared one), or None for any."""


class _Constructed(Record):
    head: Head
    arguments: tuple[Shape, ...] = ()


Shape: TypeAlias = _Constructed | None
"""A pattern, reduced to its constructors. None is a wildcard."""


class _Columns(Record):
    first: Shape
    rest: _Columns | None


class _Row(Record):
    arm: int
    can_fail: int
    """The number of columns that are not wildcards."""
    columns: _Columns | None


class _Chosen(Record):
    last: Head
    earlier: _Chosen | None


_ARITY: dict[Head, int] = {"pair": 2, "left": 1, "right": 1}


def check_coverage(skeleton: Skeleton) -> None:
    for match in skeleton.matches:
        if match.span.source.library:
            continue
        shapes = [run_trampoline(_shape(pattern, skeleton)) for pattern, _ in match.arms]
        reached, missing = _explore(match, shapes)
        for index, (pattern, _) in enumerate(match.arms):
            if index not in reached:
                raise _unreachable(match, pattern, skeleton)
        if missing is not None:
            example = run_trampoline(_example(iter(missing), skeleton.types[match.subject]))
            example = example if len(example) < 200 else example[:200] + "..."
            help = f"add an arm `| {example} -> ...`"
            _, last_body = match.arms[-1]
            if isinstance(last_body, t.Match):
                help += "; if it is there, the inner `match` has taken it, and needs parentheses"
            raise Error("non-exhaustive", f"this match has no arm for `{example}`", match.subject.span, help=help)


def _shape(pattern: t.Pattern, skeleton: Skeleton) -> Trampoline[Shape]:
    parts: list[Shape] = yield each(_shape(part, skeleton) for part in t.subpatterns(pattern))
    match pattern:
        case t.Number(value) if form_of(skeleton.types[pattern]) == "bit":
            return _Constructed("left" if value else "right", (None,))
        case t.Number(value):
            return _Constructed(value)
        case t.SidePattern(is_left):
            return _Constructed("left" if is_left else "right", tuple(parts))
        case t.ConstructorPattern(constructor):
            can_fail = constructor.can_fail or any(parts)
            return _Constructed(constructor, tuple(pattern.padded(parts, None))) if can_fail else None
        case t.ListPattern(_, rest):
            shape = parts.pop() if rest else _Constructed("left", (None,))
            for part in reversed(parts):
                shape = _Constructed("right", (_Constructed("pair", (part, shape)),))
            return shape
    shape = parts.pop() if parts else None
    for part in reversed(parts):
        shape = _Constructed("pair", (part, shape)) if part or shape else None
    return shape


def _explore(match: t.Match, shapes: list[Shape]) -> tuple[set[int], list[Head] | None]:
    """Return the arms that some value reaches, and the constructors, in prefix order, of a value that reaches none."""
    budget = Budget()
    reached: set[int] = set()
    missing: list[Head] | None = None
    rows = [_Row(arm, int(bool(shape)), _Columns(shape, None)) for arm, shape in enumerate(shapes)]
    todo: list[tuple[list[_Row], _Chosen | None]] = [(rows, None)]
    while todo:
        rows, chosen = todo.pop()
        if not rows:
            missing = missing or _in_order(chosen)
        elif not rows[0].can_fail:
            reached.add(rows[0].arm)
        else:
            budget.left -= len(rows)
            if budget.left < 0:
                raise Error("limit", "this match has too many cases to check", match.subject.span, help="split it up")
            todo += [(narrower, _Chosen(head, chosen)) for head, narrower in _specialise(rows).items()][::-1]
    return reached, missing


def _specialise(rows: list[_Row]) -> dict[Head, list[_Row]]:
    """Return the rows that remain for each constructor that the first column can have."""
    heads = [row.columns.first.head for row in rows if row.columns and row.columns.first]
    if not heads:
        heads = [None]
    elif heads[0] in ("left", "right"):
        heads = ["left", "right"]
    elif isinstance(heads[0], Constructor):
        heads = list(heads[0].owner.constructors)
    elif heads[0] != "pair":
        heads.append(min(set(range(len(heads) + 1)).difference(heads)))
    cases: dict[Head, list[_Row]] = {head: [] for head in heads}
    for row in rows:
        assert row.columns
        shape = row.columns.first
        for head in [shape.head] if shape else cases:
            arguments = shape.arguments if shape else (None,) * _arity(head)
            opened = row.columns.rest
            for argument in reversed(arguments):
                opened = _Columns(argument, opened)
            cases[head].append(_Row(row.arm, row.can_fail - bool(shape) + sum(map(bool, arguments)), opened))
    return cases


def _arity(head: Head) -> int:
    return len(head.members) if isinstance(head, Constructor) else _ARITY.get(head, 0)


def _in_order(chosen: _Chosen | None) -> list[Head]:
    heads = []
    while chosen:
        heads.append(chosen.last)
        chosen = chosen.earlier
    return heads[::-1]


def _example(heads: Iterator[Head], type_: Type) -> Trampoline[str]:
    head, form, parts = next(heads, None), form_of(type_), parts_of(type_)
    if isinstance(head, Constructor):
        texts = yield each(_example(heads, member_of(type_, member)) for member in head.members)
        if not head.owner.is_record:
            return " ".join([head.name, *map(_atomic, texts)])
        fields = [f"{member.name} = {text}" for member, text in zip(head.members, texts, strict=True) if text != "_"]
        return f"{{{', '.join(fields)}}}" if fields else "_"
    if head == "pair":
        first, second = yield each(_example(heads, part) for part in parts)
        return f"({first}, {second[1:-1] if form_of(parts[1]) == '*' and second != '_' else second})"
    if head not in ("left", "right"):
        return "_" if head is None else str(head)
    if form == "list":
        if next(heads, None) is None:
            return "[]" if head == "left" else "_ :: _"
        first, rest = _atomic((yield _example(heads, parts[0]))), (yield _example(heads, type_))
        if rest[0] == "[" and rest[-1] == "]":
            return f"[{first}]" if rest == "[]" else f"[{first}, {rest[1:]}"
        return f"{first} :: {rest}"
    inner = yield _example(heads, parts[head == "right"])
    return str(int(head == "left")) if form == "bit" else f"{'inl' if head == 'left' else 'inr'} {_atomic(inner)}"


def _atomic(text: str) -> str:
    return text if " " not in text or text[0] + text[-1] in ("()", "[]", "{}") else f"({text})"


def misspelt(binders: Iterable[t.Binder], skeleton: Skeleton) -> Iterator[tuple[t.Binder, str]]:
    """Yield each variable whose name resembles a constructor of its own type, with the name of that constructor."""
    for binder in binders:
        if (declared := declared_of(skeleton.types[binder])) and not declared.is_record:
            from qlc.front.infer.unknown import resembling

            if meant := resembling(binder.name, [constructor.name for constructor in declared.constructors]):
                yield binder, meant


def _unreachable(match: t.Match, pattern: t.Pattern, skeleton: Skeleton) -> Error:
    first, _ = match.arms[0]
    also, help = [], "remove it, or move it up; a `match` inside an arm needs parentheses, or it takes the later arms"
    earlier = [other for other, _ in match.arms if other.span.start <= pattern.span.start]
    if typo := next(misspelt([binder for other in earlier for binder in t.binders(other)], skeleton), None):
        binder, meant = typo
        also = [Label(binder.span, "this is no constructor, so it is a new name that matches anything")]
        help = f"did you mean `{meant}`?"
    elif isinstance(first, t.Binder | t.Wildcard):
        also = [Label(first.span, "this matches everything")]
        if first.span.text.lower() in ("true", "false"):
            help = f"`{first.span.text}` is a new name here; the bits are written `1` and `0`"
        elif form_of(skeleton.types[match.subject]) in ("+", "bit", "'"):
            help = "to tell the two sides of a sum apart, write `inl x -> ... | inr y -> ...`"
    elif form_of(skeleton.types[match.subject]) == "bit":
        help = "this is a bit, so it is 0 or 1; if it is meant to be a number, annotate it with `: int`"
    return Error("unreachable-arm", "no value can reach this arm", pattern.span, also=also, help=help)
