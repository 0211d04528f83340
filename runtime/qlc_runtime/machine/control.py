"""The control values of the machine: callees, continuations and states."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple, TypeAlias

from qlc_runtime.base.errors import Source, Span
from qlc_runtime.base.record import Record
from qlc_runtime.ir.data import Compound, Value, make_list
from qlc_runtime.ir.origin import Origin
from qlc_runtime.machine.program import Block

Jump: TypeAlias = "tuple[Callee, Value, Frame]"
"""A `State` as a plain tuple, which is what blocks hand to each other."""


class Interrupt(Exception):
    """Raised by a block that has done nothing yet, to return the state from before it to the driver."""


Run: TypeAlias = "Callable[[Any, Value, Frame], Jump]"


class Code:
    """The code of a closure: a Python function, and its cost in steps."""

    __slots__ = ("block", "cost", "group", "name", "run")

    def __init__(self, name: str, run: Run, cost: int = 1, group: int = 0, block: Block | None = None) -> None:
        self.name, self.run, self.cost, self.block = name, run, cost, block
        self.group = group
        """The recursion group of the block, or 0 unless the block starts a recursive function."""

    @property
    def span(self) -> Span | None:
        return self.block.span if self.block else None

    @property
    def home(self) -> int:
        return self.block.home if self.block else 0


def _for_the_driver(*_: Value) -> Jump:
    raise TypeError("the machine runs only closures")


class Callee(Compound):
    """A value that can be entered with an argument. The machine runs a `Closure`, and leaves others to its driver."""

    __slots__ = ()
    code = Code("driver", _for_the_driver)


class Closure(Callee):
    __slots__ = ("code", "fields")

    def __init__(self, code: Code, fields: tuple[Value, ...] = ()) -> None:
        self.code, self.fields = code, fields

    @property
    def head(self) -> Code:
        return self.code

    @property
    def parts(self) -> tuple[Value, ...]:
        return self.fields

    def with_parts(self, parts: Sequence[Value]) -> Closure:
        return Closure(self.code, tuple(parts))


class Fork(Callee):
    """A branch on a bit that was not known when the machine got there."""

    __slots__ = ("bit", "otherwise", "span", "then")

    def __init__(self, bit: Value, then: Closure, otherwise: Closure, span: Span) -> None:
        self.bit, self.then, self.otherwise, self.span = bit, then, otherwise, span

    @property
    def head(self) -> object:
        return Fork, self.span

    @property
    def parts(self) -> tuple[Value, Closure, Closure]:
        return self.bit, self.then, self.otherwise

    def with_parts(self, parts: Sequence[Value]) -> Fork:
        bit, then, otherwise = parts
        return Fork(bit, then, otherwise, self.span)

    def arm(self, holds: bool) -> Closure:
        return self.then if holds else self.otherwise


class Builtin(Callee):
    """An operator such as `adjoint`, or `noiseless`, entered with a function and its argument. Or `corrected`."""

    __slots__ = ("name", "span")

    def __init__(self, name: str, span: Span) -> None:
        self.name, self.span = name, span

    @property
    def head(self) -> object:
        return self.name, self.span

    @property
    def is_oracle(self) -> bool:
        return self.name in ("oracle", "phase_oracle")


STOP = Callee()
"""The callee that ends a run. Its argument is the result."""


class Bundle(Compound):
    """The arguments of a call that has several."""

    __slots__ = ("items",)

    def __init__(self, items: tuple[Value, ...]) -> None:
        self.items = items

    @property
    def parts(self) -> tuple[Value, ...]:
        return self.items

    def with_parts(self, parts: Sequence[Value]) -> Bundle:
        return Bundle(tuple(parts))


def join_bundles(bundle: Bundle | None) -> Value:
    """Build a long list literal from a chain of bundles. Each holds the one before it, or None, and some items."""
    result: Value = True
    while bundle:
        bundle, *items = bundle.items
        result = make_list(items, result)
    return result


class Entry(Record):
    """A call of a recursive function."""

    function: Closure
    argument: Value
    position: int
    """The length of the machine's buffer at the time of the call."""
    site: Span | None
    """Where the call is written."""


class Frame(Compound):
    """A continuation: what to return to, and the continuation below. The last frame returns to `STOP`.

    `origin` is the call of the function that runs on this frame. A tail call copies the frame to change it. Neither it
    nor the `note` is a part of the frame, so states that differ only there can merge.
    """

    __slots__ = ("below", "callee", "note", "origin")

    def __init__(
        self, callee: Callee, below: Frame, origin: Origin, note: tuple[Closure, Value, int, Span | None] | None = None
    ) -> None:
        self.callee, self.below, self.origin, self.note = callee, below, origin, note

    @property
    def call(self) -> Entry | None:
        """The last recursive call that will return here."""
        return Entry(*self.note) if self.note else None

    @property
    def is_last(self) -> bool:
        return self.callee is STOP

    @property
    def parts(self) -> tuple[Value, ...]:
        return () if self.is_last else (self.callee, self.below)

    def with_parts(self, parts: Sequence[Value]) -> Frame:
        callee, below = parts or (STOP, _BOTTOM)
        return Frame(callee, below, self.origin)

    def without_note(self) -> Frame:
        return Frame(self.callee, self.below, self.origin)

    def frames(self) -> Iterator[Frame]:
        """Yield this frame and all below it."""
        yield (frame := self)
        while not frame.is_last:
            yield (frame := frame.below)

    def returning(self, value: Value) -> State:
        return State(self.callee, value, self.below)


_BOTTOM = Frame.__new__(Frame)
Frame.__init__(_BOTTOM, STOP, _BOTTOM, Origin(Span(Source("", ""), 0, 0)))


def last_frame(origin: Origin) -> Frame:
    """The continuation that ends a run, for the call at this origin."""
    return Frame(STOP, _BOTTOM, origin)


def stopped(value: Value) -> State:
    return State(STOP, value, _BOTTOM)


class State(NamedTuple):
    """A callee that is about to be entered, its argument and its continuation."""

    callee: Callee
    argument: Value
    k: Frame


def returning(name: str, result: Callable[..., Value], *fields: Value) -> Closure:
    """Return a closure that is written in Python. `result` gets the argument, and then the fields."""
    return Closure(Code(name, lambda closure, argument, k: k.returning(result(argument, *closure.fields))), fields)
