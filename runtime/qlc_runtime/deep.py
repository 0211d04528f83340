"""Recursion on the heap.

A recursive function is written as a generator that says `result = yield f(x)` where it would say `result = f(x)`.
`complete` then runs it to any depth without Python's stack.
"""

from __future__ import annotations

from collections.abc import Generator, Iterable
from typing import Any, TypeAlias, TypeVar

T = TypeVar("T")
Deep: TypeAlias = Generator[Any, Any, T]


def complete(call: Deep[T]) -> T:
    """The result of a call. An exception passes through the callers, as it would on the stack."""
    callers: list[Deep[Any]] = []
    result: Any = None
    failure: Exception | None = None
    while True:
        try:
            callee = call.send(result) if failure is None else call.throw(failure)
        except StopIteration as stop:
            result, failure = stop.value, None
            if not callers:
                return result  # type: ignore[no-any-return]
            call = callers.pop()
        except Exception as raised:
            if not callers:
                raise
            call, failure = callers.pop(), raised
        else:
            callers.append(call)
            call, result, failure = callee, None, None


def each(calls: Iterable[Deep[T]]) -> Deep[list[T]]:
    """The results of several calls, made in order."""
    results = []
    for call in calls:
        results.append((yield call))
    return results
