"""The constraint graph of affine type inference: types with Boolean flags, and implications between the flags.

A flag is *raised* (true) if its type holds a qubit, or may for another reason be used only once: it lacks the `!` of
linear logic. Every function type has a flag, and so has every occurrence of a type variable. An edge says that one flag
raises another. The program is ill-typed exactly if a path leads from `single_use` to `forbidden`.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import TypeAlias

from qlc.front.core.declared import DataType
from qlc.front.core.types import QBIT, Compound, Type, Variable, declared_of, parts_of, resolved
from qlc.front.infer.budget import Budget
from qlc_runtime.base.errors import Span
from qlc_runtime.base.record import Record
from qlc_runtime.base.trampoline import Trampoline, run_trampoline


class Note(Record):
    """The reason for an edge. The notes along a path make up the error message."""

    kind: str
    """One of `holds captures twice promised declared once recursive operator instance`."""
    name: str
    span: Span
    earlier: Span | None = None
    type: Type | None = None


Reason: TypeAlias = "Note | tuple[Reason, Reason] | None"


def both(first: Reason, second: Reason) -> Reason:
    return (first, second) if first and second else first or second


class Flag:
    __slots__ = ("level", "raised_by", "raises")

    def __init__(self, level: int) -> None:
        self.level = level
        self.raises: dict[Flag, Reason] = {}
        self.raised_by: dict[Flag, Reason] = {}


class Flagged(Record):
    """A type with flags. Data without functions or variables is *plain*: it needs no parts, as nothing in it varies."""

    skeleton: Type
    flag: Flag | None
    parts: tuple[Flagged, ...] = ()

    @property
    def declared(self) -> DataType | None:
        return declared_of(self.skeleton)

    def covariant_in(self, index: int) -> bool:
        """Whether the type is covariant in that part: its values produce the part, rather than consume it."""
        if self.flag and self.parts:
            return index == 1
        return declared.slots[index].covariant if (declared := self.declared) else True


class Scheme(Record):
    """A constrained type scheme: a polymorphic type, with the edges that each of its instances must have."""

    type: Flagged
    edges: list[tuple[Flag, Flag, Reason]]


class Graph:
    def __init__(self) -> None:
        self.single_use, self.forbidden = Flag(-1), Flag(-1)
        self.level = 0
        self.budget = Budget()
        self._plain: dict[Type, Flagged | None] = {QBIT: Flagged(QBIT, self.single_use)}

    def edge(self, cause: Flag | None, effect: Flag | None, reason: Reason = None) -> None:
        if cause and effect and cause is not effect and effect not in cause.raises:
            cause.raises[effect] = effect.raised_by[cause] = reason

    def plain(self, skeleton: Type) -> Flagged | None:
        skeleton = resolved(skeleton)
        if skeleton not in self._plain:
            run_trampoline(self._classify(skeleton))
        return self._plain[skeleton]

    def _classify(self, skeleton: Type) -> Trampoline[None]:
        self._plain[skeleton] = None
        if isinstance(skeleton, Compound) and skeleton.form != "->":
            declared = skeleton.declared
            flag = self.single_use if declared and declared.is_single_use else None
            for index, part in enumerate(map(resolved, skeleton.parts)):
                if part not in self._plain:
                    yield self._classify(part)
                if not (plain := self._plain[part]):
                    return
                if not declared or declared.slots[index].is_held:
                    flag = flag or plain.flag
            self._plain[skeleton] = Flagged(skeleton, flag)

    def fresh(self, skeleton: Type) -> Flagged:
        return self.plain(skeleton) or run_trampoline(self._fresh(resolved(skeleton)))

    def _fresh(self, skeleton: Type) -> Trampoline[Flagged]:
        self.budget.spend(3)
        parts = []
        for part in parts_of(skeleton):
            parts.append(self.plain(part) or (yield self._fresh(resolved(part))))
        flagged = isinstance(skeleton, Variable) or skeleton.form == "->"
        return Flagged(skeleton, Flag(self.level) if flagged else None, tuple(parts))

    def data(self, skeleton: Type, *parts: Flagged) -> Flagged:
        return self.plain(skeleton) or Flagged(resolved(skeleton), None, parts)

    def parts(self, type_: Flagged) -> tuple[Flagged, ...]:
        return type_.parts or tuple(map(self.fresh, parts_of(type_.skeleton)))

    def outermost(self, type_: Flagged) -> Iterator[Flag]:
        """Yield the flags that decide whether a value of this type is duplicable."""
        todo = [type_]
        while todo:
            self.budget.spend()
            type_ = todo.pop()
            if type_.flag:
                yield type_.flag
            elif declared := type_.declared:
                if declared.is_single_use:
                    yield self.single_use
                todo += [part for part, slot in zip(type_.parts, declared.slots, strict=False) if slot.is_held]
            else:
                todo += type_.parts

    def occurrences(self, root: Flagged) -> Iterator[tuple[Flagged, bool]]:
        """Yield the parts of a type that have a flag of their own, and whether each is covariant."""
        todo = [(root, True)]
        while todo:
            type_, covariant = todo.pop()
            if type_.flag and type_.flag is not self.single_use:
                yield type_, covariant
            todo += [(part, covariant == type_.covariant_in(index)) for index, part in enumerate(type_.parts)]

    def subtype(self, small: Flagged, large: Flagged, reason: Reason = None) -> None:
        todo = [(small, large)]
        while todo:
            small, large = todo.pop()
            if small is large:
                continue
            self.budget.spend()
            self.edge(small.flag, large.flag, reason)
            for index, (ours, theirs) in enumerate(zip(small.parts, large.parts, strict=True)):
                todo.append((ours, theirs) if small.covariant_in(index) else (theirs, ours))

    def applied(self, function: Flagged, argument: Flagged) -> Flagged:
        self.subtype(argument, function.parts[0])
        return function.parts[1]

    def generalise(self, found: Flagged) -> Scheme:
        """Return a value's scheme. Call this at the level of the `let`, with the value's flags one level deeper."""
        self.level += 1
        interface = self.fresh(found.skeleton)
        self.level -= 1
        self.subtype(found, interface)
        sides = {type_.flag: covariant for type_, covariant in self.occurrences(interface) if type_.flag}
        edges = []
        for flag, covariant in sides.items():
            for other, reason in self._boundary(flag, covariant, sides):
                if covariant:
                    edges.append((other, flag, reason))
                elif other not in sides:
                    edges.append((flag, other, reason))
        return Scheme(interface, edges)

    def implications(self, scheme: Scheme) -> set[tuple[int | Flag, int | Flag]]:
        """Return a scheme's edges in a form that is equal for equal schemes: its own flags are numbered."""
        own = {type_.flag: number for number, (type_, _) in enumerate(self.occurrences(scheme.type))}
        return {(own.get(cause, cause), own.get(effect, effect)) for cause, effect, _ in scheme.edges}

    def is_duplicable(self, type_: Flagged) -> bool:
        """Whether a type is known by now to be duplicable: it is classical data, or has been promised to be."""
        return all(flag is not self.single_use and self.forbidden in flag.raises for flag in self.outermost(type_))

    def _boundary(self, start: Flag, backwards: bool, interface: dict[Flag, bool]) -> Iterator[tuple[Flag, Reason]]:
        """Yield the flags outside a definition's body that `start` is connected to through that body."""
        reasons: dict[Flag, Reason] = {start: None}
        queue = [start]
        for flag in queue:
            for other, step in (flag.raised_by if backwards else flag.raises).items():
                self.budget.spend()
                if other not in reasons:
                    reasons[other] = both(step, reasons[flag]) if backwards else both(reasons[flag], step)
                    if other.level <= self.level or other in interface:
                        yield other, reasons[other]
                    else:
                        queue.append(other)

    def instantiate(self, scheme: Scheme, skeleton: Type, use: Note) -> Flagged:
        instance = self.fresh(skeleton)
        copies: dict[Flag, Flagged] = {}
        variables: set[Flag] = set()
        todo = [(scheme.type, instance)]
        while todo:
            original, copy = todo.pop()
            if original.flag and original.flag is not self.single_use:
                copies[original.flag] = copy
                if not original.parts:
                    variables.add(original.flag)
            if original.parts:
                todo += zip(original.parts, self.parts(copy), strict=True)
        for cause, effect, reason in scheme.edges:
            self.budget.spend()
            reason = reason and (use, reason)
            if cause in variables and effect in variables:
                self.subtype(copies[cause], copies[effect], reason)
            else:
                for flag in self.outermost(copies[cause]) if cause in copies else [cause]:
                    self.edge(flag, copies[effect].flag if effect in copies else effect, reason)
        return instance


def reachable(start: Flag, *, backwards: bool = False) -> set[Flag]:
    found, queue = {start}, [start]
    for flag in queue:
        for other in flag.raised_by if backwards else flag.raises:
            if other not in found:
                found.add(other)
                queue.append(other)
    return found
