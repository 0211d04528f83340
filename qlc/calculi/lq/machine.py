"""The paper's own machine (figures 6 and 12): a superposition of terms, each with the history that makes it reversible.

A term is a tuple of its form and its parts. A step leaves in the history the shape of what it rewrote, with `HOLE` for
everything that can be read off the new term.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Any, TypeAlias

from qlc.calculi.lq.terms import CONSTANTS, Program, Term, variables
from qlc_runtime.ir.gates import GATES, Matrix

Tree: TypeAlias = tuple[Any, ...]
State: TypeAlias = dict[tuple[tuple[Tree, ...], Tree], complex]
"""The amplitude of each history and term."""
Step: TypeAlias = tuple[str, Tree, list[tuple[complex, Tree]]]
"""A rule, what it adds to the history, and the terms that it leads to."""

HOLE: Tree = ("hole",)
_LEAVES = ("name", "defined", "primitive", "qubit", "number", "hole", "nil")


class Machine:
    def __init__(self, program: Program) -> None:
        assert program.result
        self.names = set(program.definitions)
        self.definitions = {name: self.tree(term, frozenset()) for name, term in program.definitions.items()}
        self.start: State = {((), self.tree(program.result, frozenset())): 1}

    def tree(self, term: Term, bound: frozenset[str]) -> Tree:
        if term.form == "name":
            return "name" if term.note in bound else "defined" if term.note in self.names else "primitive", term.note
        if term.form == "fun":
            bound |= {name.note for name, _ in variables(term.parts[0])}
        return (
            (term.form, term.note) if term.note is not None else (term.form, *[self.tree(p, bound) for p in term.parts])
        )

    def forward(self, state: State) -> tuple[str, State] | None:
        """None once only the rule (Id) applies."""
        after: State = defaultdict(complex)
        rule = ""
        for (history, term), amplitude in state.items():
            name, entry, results = self.step(term) or ("", HOLE, [(1, term)])
            rule = rule or name
            for factor, result in results:
                after[(*history, entry), result] += amplitude * factor
        return (rule, _without_zeros(after)) if rule else None

    def backward(self, state: State) -> State:
        before: State = defaultdict(complex)
        for (history, term), amplitude in state.items():
            for factor, earlier in self.undo(history[-1], term):
                before[history[:-1], earlier] += amplitude * factor
        return _without_zeros(before)

    def step(self, term: Tree) -> Step | None:
        for index in _strict_parts(term):
            if not is_value(term[index]):
                if (inner := self.step(term[index])) is None:
                    return None
                holes = (term[0], *[HOLE] * (len(term) - 1))
                return inner[0], ("inside", index, holes, inner[1]), [(a, _with(term, index, t)) for a, t in inner[2]]
        match term:
            case "defined", name:
                return "definition", term, [(1, self.definitions[name])]
            case "case", ("nil",), empty, otherwise:
                return "case", ("case", ("nil",), HOLE, otherwise), [(1, empty)]
            case "case", ("cons", _, _) as subject, empty, otherwise:
                return "case", ("case", HOLE, empty, HOLE), [(1, ("apply", otherwise, subject))]
            case "apply", ("fun", pattern, body), argument if (values := _match(pattern, argument)) is not None:
                kept = _only(body, set(values))
                dropped = {name: HOLE if _has(body, {name}) else value for name, value in values.items()}
                entry = "apply", ("fun", pattern, kept), _substitute(pattern, dropped)
                return "!beta" if pattern[0] == "bang" else "beta", entry, [(1, _substitute(body, values))]
            case "apply", ("primitive", "succ") as succ, ("number", number):
                return "succ", ("apply", succ, HOLE), [(1, ("number", number + 1))]
            case "apply", ("primitive", "cR") as gate, ("bang", delayed) if inner := self.step(delayed):
                return inner[0], ("forced", inner[1]), [(a, ("apply", gate, ("bang", t))) for a, t in inner[2]]
            case "apply", gate, argument if (matrix := _matrix(gate)) and (results := _gate(matrix, argument)):
                return "U", ("apply", gate, HOLE), results
        return None

    def undo(self, entry: Tree, term: Tree) -> list[tuple[complex, Tree]]:
        match entry:
            case "inside", index, _, inner:
                return [(factor, _with(term, index, part)) for factor, part in self.undo(inner, term[index])]
            case "forced", inner:
                return [(factor, _with(term, 2, ("bang", part))) for factor, part in self.undo(inner, term[2][1])]
            case "defined", _:
                return [(1, entry)]
            case "case", subject, empty, otherwise:
                return [
                    (1, ("case", term[2], empty, term[1]) if subject == HOLE else ("case", subject, term, otherwise))
                ]
            case "apply", ("fun", pattern, kept), dropped:
                values = _match(pattern, dropped) or {}
                body = _recover(kept, term, values)
                return [(1, ("apply", ("fun", pattern, body), _substitute(pattern, values)))]
            case "apply", ("primitive", "succ"), _:
                return [(1, _with(entry, 2, ("number", term[1] - 1)))]
            case "apply", gate, _ if matrix := _matrix(gate):
                inverse = [[complex(x).conjugate() for x in column] for column in zip(*matrix, strict=True)]
                return [(factor, ("apply", gate, argument)) for factor, argument in _gate(inverse, term)]
        return [(1, term)]


def is_value(term: Tree) -> bool:
    if term[0] == "cons":
        return is_value(term[1]) and is_value(term[2])
    return _matrix(term) is not None if term[0] == "apply" else term[0] not in ("case", "defined")


def _strict_parts(term: Tree) -> tuple[int, ...]:
    return {"apply": (1, 2), "cons": (1, 2), "case": (1,)}.get(term[0], ())


def _with(term: Tree, index: int, part: Tree) -> Tree:
    return (*term[:index], part, *term[index + 1 :])


def _without_zeros(state: State) -> State:
    return {key: amplitude for key, amplitude in state.items() if abs(amplitude) > 1e-12}


def _matrix(gate: Tree) -> Matrix | None:
    match gate:
        case "primitive", name if name in CONSTANTS:
            return CONSTANTS[name].matrix()
        case "apply", ("primitive", "cR"), ("bang", ("number", number)):
            return GATES["CP"].matrix(math.tau * 0.5 ** min(number, 9999))
    return None


def _gate(matrix: Matrix, argument: Tree) -> list[tuple[complex, Tree]]:
    bases: list[Tree] = [("qubit", 0), ("qubit", 1)]
    if len(matrix) == 4:
        bases = [("cons", a, ("cons", b, ("nil",))) for a in bases for b in bases]
    if argument not in bases:
        return []
    return [(row[bases.index(argument)], basis) for row, basis in zip(matrix, bases, strict=True)]


def _match(pattern: Tree, value: Tree) -> dict[str, Tree] | None:
    if pattern[0] == "name":
        return {pattern[1]: value}
    if pattern[0] != value[0]:
        return None
    parts = [_match(*pair) for pair in zip(pattern[1:], value[1:], strict=True)]
    return None if None in parts else {name: part for found in parts for name, part in (found or {}).items()}


def _names(pattern: Tree) -> Iterator[str]:
    yield from [pattern[1]] if pattern[0] == "name" else (name for part in pattern[1:] for name in _names(part))


def _inside(term: Tree, names: set[str]) -> set[str]:
    return names.difference(_names(term[1])) if term[0] == "fun" else names


def _has(term: Tree, names: set[str]) -> bool:
    if term[0] in _LEAVES:
        return term[0] == "name" and term[1] in names
    return any(_has(part, _inside(term, names)) for part in term[1:])


def _substitute(term: Tree, values: Mapping[str, Tree]) -> Tree:
    if term[0] in _LEAVES:
        return values.get(term[1], term) if term[0] == "name" else term
    inner = {name: values[name] for name in _inside(term, set(values))}
    return (term[0], *[_substitute(part, inner) for part in term[1:]])


def _only(term: Tree, names: set[str]) -> Tree:
    """Equation (3): everything that does not hold one of the names becomes a hole."""
    if not _has(term, names):
        return HOLE
    return term if term[0] == "name" else (term[0], *[_only(part, _inside(term, names)) for part in term[1:]])


def _recover(kept: Tree, term: Tree, values: dict[str, Tree]) -> Tree:
    """The term before a substitution. What was substituted is added to `values`."""
    if kept[0] == "name":
        values[kept[1]] = term
        return kept
    return (
        term if kept == HOLE else (term[0], *[_recover(a, b, values) for a, b in zip(kept[1:], term[1:], strict=True)])
    )
