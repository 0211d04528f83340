"""Van Tonder's reversible small-step semantics (figures 6 and 12), on a superposition of terms with history tracks.

A term is a tuple of its form and its parts. Each step appends to the history the shape of the redex, with `HOLE` for
everything that can be recovered from the new term.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Mapping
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
        if term.note is not None:
            return term.form, term.note
        return term.form, *[self.tree(part, bound) for part in term.parts]

    def forward(self, state: State) -> tuple[str, State] | None:
        """Return the rule and the state after one step, or None once only the rule (Id) applies."""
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
                return self.step_inside(term, index)
        match term:
            case "defined", name:
                return "definition", term, [(1, self.definitions[name])]
            case "case", ("nil",), empty, otherwise:
                return "case", ("case", ("nil",), HOLE, otherwise), [(1, empty)]
            case "case", ("cons", _, _) as subject, empty, otherwise:
                return "case", ("case", HOLE, empty, HOLE), [(1, ("apply", otherwise, subject))]
            case "apply", ("fun", pattern, body), argument if (values := _match(pattern, argument)) is not None:
                kept = _skeleton(body, set(values))
                dropped = {name: HOLE if _mentions(body, {name}) else value for name, value in values.items()}
                entry = "apply", ("fun", pattern, kept), _substitute(pattern, dropped)
                return "!beta" if form_of(pattern) == "bang" else "beta", entry, [(1, _substitute(body, values))]
            case "apply", ("primitive", "succ") as succ, ("number", number):
                return "succ", ("apply", succ, HOLE), [(1, ("number", number + 1))]
            case "apply", ("primitive", "cR") as gate, ("bang", delayed) if inner := self.step(delayed):
                rule, entry, results = inner
                return rule, ("forced", entry), [(a, ("apply", gate, ("bang", part))) for a, part in results]
            case "apply", gate, argument if (matrix := _matrix(gate)) and (results := _apply_gate(matrix, argument)):
                return "U", ("apply", gate, HOLE), results
        return None

    def step_inside(self, term: Tree, index: int) -> Step | None:
        if (inner := self.step(term[index])) is None:
            return None
        (rule, entry, results), (form, *parts) = inner, term
        holes = form, *[HOLE] * len(parts)
        return rule, ("inside", index, holes, entry), [(a, _with_part(term, index, part)) for a, part in results]

    def undo(self, entry: Tree, term: Tree) -> list[tuple[complex, Tree]]:
        match entry, term:
            case ("inside", index, _, inner), _:
                return [(factor, _with_part(term, index, part)) for factor, part in self.undo(inner, term[index])]
            case ("forced", inner), ("apply", gate, ("bang", delayed)):
                return [(factor, ("apply", gate, ("bang", part))) for factor, part in self.undo(inner, delayed)]
            case ("defined", _), _:
                return [(1, entry)]
            case ("case", ("hole",), empty, _), ("apply", otherwise, subject):
                return [(1, ("case", subject, empty, otherwise))]
            case ("case", subject, _, otherwise), empty:
                return [(1, ("case", subject, empty, otherwise))]
            case ("apply", ("fun", pattern, kept), dropped), _:
                values = _match(pattern, dropped) or {}
                body = _recover(kept, term, values)
                return [(1, ("apply", ("fun", pattern, body), _substitute(pattern, values)))]
            case ("apply", ("primitive", "succ") as succ, _), ("number", number):
                return [(1, ("apply", succ, ("number", number - 1)))]
            case ("apply", gate, _), _ if matrix := _matrix(gate):
                inverse = [[complex(x).conjugate() for x in column] for column in zip(*matrix, strict=True)]
                return [(factor, ("apply", gate, argument)) for factor, argument in _apply_gate(inverse, term)]
        return [(1, term)]


def form_of(term: Tree) -> str:
    form: str = term[0]
    return form


def _parts(term: Tree) -> list[Tree]:
    form, *parts = term
    return [] if form in _LEAVES else parts


def is_value(term: Tree) -> bool:
    if form_of(term) == "cons":
        return all(map(is_value, _parts(term)))
    return _matrix(term) is not None if form_of(term) == "apply" else form_of(term) not in ("case", "defined")


def _strict_parts(term: Tree) -> tuple[int, ...]:
    return {"apply": (1, 2), "cons": (1, 2), "case": (1,)}.get(form_of(term), ())


def _with_part(term: Tree, index: int, part: Tree) -> Tree:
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


def _apply_gate(matrix: Matrix, argument: Tree) -> list[tuple[complex, Tree]]:
    bases: list[Tree] = [("qubit", 0), ("qubit", 1)]
    if len(matrix) == 4:
        bases = [("cons", a, ("cons", b, ("nil",))) for a in bases for b in bases]
    if argument not in bases:
        return []
    return [(row[bases.index(argument)], basis) for row, basis in zip(matrix, bases, strict=True)]


def _match(pattern: Tree, value: Tree) -> dict[str, Tree] | None:
    match pattern:
        case "name", name:
            return {name: value}
    if form_of(pattern) != form_of(value):
        return None
    parts = list(map(_match, _parts(pattern), _parts(value)))
    return None if None in parts else {name: part for found in parts for name, part in (found or {}).items()}


def _unshadowed(term: Tree, names: set[str]) -> set[str]:
    """Return the names that the term does not shadow in its parts."""
    match term:
        case "fun", pattern, _:
            return names.difference(_match(pattern, pattern) or ())
    return names


def _mentions(term: Tree, names: set[str]) -> bool:
    match term:
        case "name", name:
            return name in names
    return any(_mentions(part, _unshadowed(term, names)) for part in _parts(term))


def _substitute(term: Tree, values: Mapping[str, Tree]) -> Tree:
    match term:
        case "name", name:
            return values.get(name, term)
        case form, *_ if form in _LEAVES:
            return term
    inner = {name: values[name] for name in _unshadowed(term, set(values))}
    return form_of(term), *[_substitute(part, inner) for part in _parts(term)]


def _skeleton(term: Tree, names: set[str]) -> Tree:
    """Replace each subterm that mentions none of the names by a hole (the paper's equation 3)."""
    if not _mentions(term, names):
        return HOLE
    if form_of(term) == "name":
        return term
    return form_of(term), *[_skeleton(part, _unshadowed(term, names)) for part in _parts(term)]


def _recover(kept: Tree, term: Tree, values: dict[str, Tree]) -> Tree:
    """Undo a substitution: return the original term, and add what was substituted to `values`."""
    match kept:
        case "name", name:
            values[name] = term
            return kept
        case ("hole",):
            return term
    return form_of(term), *[_recover(a, b, values) for a, b in zip(_parts(kept), _parts(term), strict=True)]
