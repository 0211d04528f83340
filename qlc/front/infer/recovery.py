"""Error recovery: finds the independent errors of a file, although each pass stops at its first.

A definition that has an error is set aside, and the file is checked again. Its names then fit any use, so one mistake
is reported once. A file without errors is checked once.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Sequence
from itertools import pairwise
from typing import TypeVar

from qlc.front.core import terms as t
from qlc.front.core.types import BUILT_IN
from qlc.front.syntax.parse import parse_file, whole
from qlc_runtime.base.errors import Error, Source

T = TypeVar("T")
Item = TypeVar("Item")
_MOST_ERRORS = 20
_MOST_TEXT = 1_000_000
"""Bounds the total number of characters that are checked again."""


def check_with_recovery(source: Source, check: Callable[[Sequence[t.Declaration]], T]) -> tuple[T | None, list[Error]]:
    """Return the result of `check` on the valid definitions, if it gets that far, and the errors in source order."""
    most = min(_MOST_ERRORS, 1 + _MOST_TEXT // (1 + len(source.text)))
    found, errors = None, list[Error]()
    try:
        declarations = parse_file(whole(source))
    except Error as error:
        from qlc.front.syntax.lenient import parse_with_recovery

        declarations, errors = parse_with_recovery(source, error, most)
    while len(errors) < most:
        _set_aside_users(declarations, source)
        try:
            found = check(declarations)
            break
        except Error as error:
            errors.append(error)
            if not _set_aside(declarations, error, source):
                break
    return found, sorted(errors, key=lambda error: (error.file != source.name, error.line, error.column))


def check_or_raise(source: Source, check: Callable[[Sequence[t.Declaration]], T]) -> T:
    """Return the result of `check` on a file, or raise the first error, which carries the others."""
    found, errors = check_with_recovery(source, check)
    if errors:
        raise _together(errors)
    assert found is not None
    return found


def check_each(check: Callable[[Item], T], definitions: Iterable[Item]) -> list[T]:
    """Check definitions one by one, for the other calculi. A place is reported once, however often it is used."""
    found, errors = [], dict[tuple[str, int, int], Error]()
    for definition in definitions:
        try:
            found.append(check(definition))
        except Error as error:
            errors.setdefault((error.file, error.line, error.column), error)
            if error.code == "limit" or len(errors) == _MOST_ERRORS:
                break
    if errors:
        raise _together(list(errors.values()))
    return found


def _together(errors: list[Error]) -> Error:
    errors[0].others = errors[1:]
    return errors[0]


def _set_aside(declarations: list[t.Declaration], error: Error, source: Source) -> bool:
    span = error._span
    if span.source is not source or error.code == "limit":
        return False
    for index, each in reversed(list(enumerate(declarations))):
        if not isinstance(each, t.Broken) and _start(each) <= span.start:
            declarations[index] = _broken(each)
            return True
    return False


def _broken(declaration: t.Definition | t.Import | t.Types) -> t.Broken:
    match declaration:
        case t.Types(definitions):
            names = {each.binder.name for each in definitions}
            for body in (each.body for each in definitions):
                names |= {name.name for name, _ in body.members} if isinstance(body, t.Shape) else {body.form}
            return t.Broken((), type_names=frozenset(names - {*BUILT_IN}))
        case t.Binding(t.Binder(name) as binder, t.Lambda(parameters)) if name[0].isupper():
            # It may be a constructor pattern, as in `let Box x = ...`, which binds the parameters.
            return t.Broken([binder], {inner.name for parameter in parameters for inner in t.binders(parameter)})
    return t.Broken(t.defined(declaration), is_import=isinstance(declaration, t.Import) and not declaration.binder)


def _set_aside_users(declarations: list[t.Declaration], source: Source) -> None:
    """Set aside whatever seems to mention a broken type, since no placeholder can stand in for a type."""
    if not any(isinstance(each, t.Broken) and each.type_names for each in declarations):
        return
    starts = [_start(each) for each in declarations if not isinstance(each, t.Broken)]
    ends = dict(pairwise([*starts, len(source.text)]))
    lost: set[str] = set()
    for index, each in enumerate(declarations):
        if not isinstance(each, t.Broken) and lost & {
            *re.findall(r"[\w']+", source.text[_start(each) : ends[_start(each)]])
        }:
            each = declarations[index] = _broken(each)
        lost |= each.type_names if isinstance(each, t.Broken) else set()


def _start(declaration: t.Definition | t.Import | t.Types) -> int:
    if isinstance(declaration, t.Import | t.Types):
        return declaration.span.start
    return (declaration.pattern if isinstance(declaration, t.Binding) else t.defined(declaration)[0]).span.start
