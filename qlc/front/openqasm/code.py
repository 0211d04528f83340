"""Builds terms of the language from imperative steps, in static single assignment form.

A `Cell` is a place that a program assigns to. Each assignment binds a new variable, a branch returns the cells that its
arms have written, and a loop is a recursive function of the cells that it writes. Operations on constants are folded.
"""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache, partial, reduce
from typing import Any, Protocol, TypeAlias

from qlc.front.core import terms as t
from qlc.front.core.builtins import Builtin
from qlc.front.core.declared import Annotation, Constructor
from qlc_runtime.base.arithmetic import COMPARISONS, OPERATIONS, NumberFault, calculate
from qlc_runtime.base.errors import Error, Span

Atom: TypeAlias = Any
"""A value that needs no evaluation: a constant, a variable (`Binder`), a built-in, or a list, range or tuple of atoms.

Where an atom is used only once, it may also be a term.
"""
_TESTS: dict[str, Callable[..., bool]] = {**COMPARISONS, "xor": operator.ne}
_KNOWN = (bool, int, float)
_FEW_STEPS = 100_000
_SPARE_TERMS = 1_000_000
"""How many variables and constants a file may unfold to, besides a few for each of its characters."""


class Linker(Protocol):
    """What name resolution provides to a front end that builds resolved terms."""

    meanings: dict[t.Name, t.Binder | Builtin]

    def from_the_library(self, name: str) -> t.Binder | Builtin:
        """Return a built-in, or a definition of the library, even a private one."""

    def record(self, fields: Sequence[tuple[t.Binder, Annotation]], span: Span) -> Constructor:
        """Declare the record type of a circuit's outputs."""


def is_known(atom: Atom) -> bool:
    return type(atom) in _KNOWN


class Cell:
    __slots__ = ("depth", "initial", "is_flag", "name")

    def __init__(self, name: str, depth: int, initial: Atom, *, is_flag: bool = False) -> None:
        self.name, self.initial = name, initial
        self.depth = depth
        """The position of the frame that owns the cell."""
        self.is_flag = is_flag
        """A flag is true whenever an iteration of an inner loop starts, so it is no parameter of that loop."""


class Frame:
    """The steps of a function, an arm or a loop, and the values that they have given to cells."""

    def __init__(self, *, is_loop: bool = False) -> None:
        self.steps: list[tuple[t.Definition, Span]] = []
        self.values: dict[Cell, Atom] = {}
        self.parameters: dict[Cell, t.Binder] | None = {} if is_loop else None
        """For a loop, the variable for each outer cell that it reads."""
        self.tests: dict[tuple[Atom, ...], Atom] = {}
        """The results of `all_of`, since a file may test a wide register again and again."""
        self.phase: Atom = 0.0
        """The global phase that is yet to be applied."""


class Code:
    def __init__(self, linker: Linker, span: Span, characters: int) -> None:
        self.linker, self.library = linker, cache(linker.from_the_library)
        self.span = span
        """The place of what is being lowered, which new terms and errors get."""
        self.frames = [Frame()]
        self.room = _SPARE_TERMS + 4 * characters
        self.operations: dict[t.Binder, tuple[str, tuple[Atom, ...]]] = {}
        """What each result of `operation` was computed from."""
        self.numbers: dict[t.Number, bool | int | float] = {}
        self._unused: set[t.Binder] = set()

    def error(self, message: str, help: str = "", code: str = "type-mismatch") -> Error:
        return Error(code, message, self.span, help=help)

    def spend(self, terms: int) -> None:
        self.room -= terms
        if self.room < 0:
            raise self.error("the registers and arrays of this file make it too large to read", code="limit")

    def announce(self, steps: int) -> None:
        """Have the machine give up at once if it cannot take the least number of steps that will follow."""
        if steps > _FEW_STEPS:
            self.call("_ahead", min(steps, 1 << 62))

    def term(self, atom: Atom) -> t.Term:
        span, kind = self.span, type(atom)
        self.spend(1)
        if kind is t.Binder or kind is Builtin:
            self.linker.meanings[name := t.Name(atom.name, span)] = atom
            self._unused.discard(atom)
            return name
        if kind in _KNOWN:
            self.numbers[number := t.Number(atom if kind is float else int(atom), span)] = atom
            return number if kind is float else t.Annotated(number, self.type("bit" if kind is bool else "int"), span)
        if kind is tuple:
            return self.term(atom[0]) if len(atom) == 1 else t.Tuple([self.term(item) for item in atom], span)
        term: t.Term = t.List([self.term(item) for item in atom], span) if kind in (list, range) else atom
        return term

    def type(self, form: str, *parts: Annotation) -> Annotation:
        return Annotation(form, parts, self.span)

    def variable(self, name: str = "") -> t.Binder:
        return t.Binder(name, self.span)

    def pattern(self, variables: Sequence[t.Pattern]) -> t.Pattern:
        return variables[0] if len(variables) == 1 else t.TuplePattern(variables, self.span)

    def applied(self, function: str | Atom, *arguments: Atom) -> t.Term:
        """Apply a function, which may be the name of one in the library."""
        term = self.term(self.library(function) if type(function) is str else function)
        for argument in arguments:
            term = t.Apply(term, self.term(argument), self.span)
        return term

    def define(self, definition: t.Definition) -> None:
        self.frames[-1].steps.append((definition, self.span))

    def let(self, atom: Atom, name: str = "") -> t.Binder:
        self.define(t.Binding(variable := self.variable(name), self.term(atom)))
        return variable

    def optional(self, name: str) -> t.Binder:
        """Return a variable whose binding is left out unless it is used."""
        self._unused.add(variable := self.variable(name))
        return variable

    def if_used(self, atom: Atom, name: str) -> t.Binder:
        self.define(t.Binding(variable := self.optional(name), self.term(atom)))
        return variable

    def call(self, function: str | Atom, *arguments: Atom) -> t.Binder:
        return self.let(self.applied(function, *arguments))

    def unpack(self, atom: Atom, names: Sequence[str]) -> list[t.Binder]:
        """Bind the items of a tuple."""
        variables = [t.Binder(name, self.span) for name in names]
        self.define(t.Binding(self.pattern(variables), self.term(atom)))
        return variables

    def items(self, atom: Atom, count: int, names: Sequence[str] = ()) -> Sequence[Atom]:
        """Return the items of a list."""
        if type(atom) in (list, range):
            items: Sequence[Atom] = atom
            return items
        self.spend(count)
        variables = [self.variable(name) for name in names or [""] * count]
        self.define(t.Binding(t.ListPattern(variables, None, self.span), self.term(atom)))
        return variables

    def operation(self, name: str, *operands: Atom) -> Atom:
        """Apply an operator or a numeric built-in of the language. A fault counts only if the program gets here."""
        if all(map(is_known, operands)):
            try:
                return _TESTS[name](*operands) if name in _TESTS else calculate(name, *operands)
            except NumberFault as fault:
                if len(self.frames) == 1:
                    raise self.error(str(fault), code=fault.code) from None
        if name in OPERATIONS and name.isalnum() and name not in ("negate", "div", "mod"):
            return self.call(name, *operands)
        result = self.let(t.Operation(name, tuple(map(self.term, operands)), self.span))
        self.operations[result] = name, operands
        return result

    def negation(self, bit: Atom) -> Atom:
        return self.operation("xor", bit, True)

    def all_of(self, bits: Sequence[Atom], *, of_any: bool = False) -> Atom:
        """Return the conjunction of some bits, or with `of_any` their disjunction."""
        if any(bit is of_any for bit in bits):
            return of_any
        unknown, known = [bit for bit in bits if not is_known(bit)] or [not of_any], self.frames[-1].tests
        if (key := (of_any, *unknown)) not in known:
            known[key] = reduce(partial(self.operation, "||" if of_any else "&&"), unknown)
        return known[key]

    def choice(self, condition: Atom, then: Atom, otherwise: Atom) -> Atom:
        if is_known(condition):
            return then if condition else otherwise
        return self.let(t.If(self.term(condition), self.term(then), self.term(otherwise), self.span))

    def cell(self, name: str, initial: Atom, *, is_flag: bool = False) -> Cell:
        return Cell(name, len(self.frames) - 1, initial, is_flag=is_flag)

    def read(self, cell: Cell) -> Atom:
        for depth in range(len(self.frames) - 1, cell.depth - 1, -1):
            frame = self.frames[depth]
            if cell in frame.values:
                return frame.values[cell]
            if frame.parameters is not None and depth > cell.depth:
                return cell.is_flag or frame.parameters.setdefault(cell, self.variable(cell.name))
        return cell.initial

    def write(self, cell: Cell, atom: Atom) -> None:
        self.frames[-1].values[cell] = atom

    @contextmanager
    def within(self, frame: Frame) -> Iterator[Frame]:
        self.frames.append(frame)
        try:
            yield frame
        finally:
            self.frames.pop()

    def closed(self, frame: Frame, result: Atom) -> t.Term:
        """Return the steps of a frame, and then a result, as one term."""
        term = self.term(result)
        for definition, span in reversed(frame.steps):
            if type(definition) is not t.Binding or definition.pattern not in self._unused:
                term = t.Let(definition, term, span)
        return term

    def join(self, condition: Atom, then: Frame, otherwise: Frame) -> None:
        """Branch between two arms that have been built."""
        cells = self._written(then, otherwise)
        arms = [self.closed(arm, self._values(cells, arm)) for arm in (then, otherwise)]
        self._assign(cells, t.If(self.term(condition), arms[0], arms[1], self.span))

    def repeat(self, body: Frame, goes_on: Atom, counter: Cell | None = None) -> None:
        """Run a body, and again while it ends with `goes_on`. A test at the end gives the stager the simplest loop."""
        assert body.parameters is not None
        again, written = self.variable("for" if counter else "while"), self._written(body)
        results = [cell for cell in written if cell is not counter]
        carried = [cell for cell in written if cell in body.parameters]
        arms = self.applied(again, self._values(carried, body)), self.term(self._values(results, body))
        turn = self.closed(body, t.If(self.term(goes_on), *arms, self.span))
        parameters = self.pattern([body.parameters.pop(cell) for cell in carried])
        for cell, variable in body.parameters.items():
            self.define(t.Binding(variable, self.term(self.read(cell))))
        self.define(t.Recursive([(again, t.Lambda([parameters], turn, self.span))]))
        self._assign(results, self.applied(again, self._values(carried)))

    def lazily(self, left: Atom, right: Callable[[], Atom], *, is_or: bool = False) -> Atom:
        """Return `left && right`, or `left || right`, with the steps of the right side only where it is needed."""
        if is_known(left):
            return left if left is is_or else right()
        result = self.cell("", is_or)
        with self.within(Frame()) as arm:
            self.write(result, right())
        if not arm.steps:
            return self.all_of([left, arm.values[result]], of_any=is_or)
        self.join(left, *((Frame(), arm) if is_or else (arm, Frame())))
        return self.read(result)

    def _written(self, *frames: Frame) -> list[Cell]:
        return list({cell: None for frame in frames for cell in frame.values if cell.depth < len(self.frames)})

    def _values(self, cells: Sequence[Cell], frame: Frame | None = None) -> tuple[Atom, ...]:
        with self.within(frame or Frame()):
            return tuple(self.read(cell) for cell in cells)

    def _assign(self, cells: Sequence[Cell], term: t.Term) -> None:
        self.frames[-1].values.update(zip(cells, self.unpack(term, [cell.name for cell in cells]), strict=True))
