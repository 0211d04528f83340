"""A trampoline, which runs recursive functions on the heap, to any depth, without Python's stack.

Such a function is a generator that says `result = yield f(x)` where it would say `result = f(x)`.
"""

from __future__ import annotations

from collections.abc import Generator, Iterable
from typing import Any, TypeAlias, TypeVar

T = TypeVar("T")
Trampoline: TypeAlias = Generator[Any, Any, T]


def run_trampoline(running: Trampoline[T]) -> T:
    """Run a call to its result. An exception passes through the callers, as it would on the stack."""
    callers: list[Trampoline[Any]] = []
    result: Any = None
    failure: Exception | None = None
    while True:
        try:
            callee = running.send(result) if failure is None else running.throw(failure)
        except StopIteration as stop:
            result, failure = stop.value, None
            if not callers:
                return result  # type: ignore[no-any-return]
            running = callers.pop()
        except Exception as raised:
            if not callers:
                raise
            running, failure = callers.pop(), raised
        else:
            callers.append(running)
            running, result, failure = callee, None, None


def call(callee: Trampoline[T]) -> Trampoline[T]:
    """Give a recursive call a type for mypy: `yield from call(f(x))` does what `yield f(x)` does."""
    result: T = yield callee
    return result


def each(calls: Iterable[Trampoline[T]]) -> Trampoline[list[T]]:
    """Make several calls in order, and return their results."""
    results = []
    for callee in calls:
        results.append((yield callee))
    return results
