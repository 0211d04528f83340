"""Small-step semantics on density matrices: probabilistic for λρ (Table 2.4), deterministic for λρ° (Table 2.8)."""

from __future__ import annotations

import random
from collections.abc import Iterator
from functools import reduce
from typing import Any

import numpy as np

from qlc.calculi.lrho.terms import Term, bound_by, density, show
from qlc.calculi.lrho.widths import Typed, depth_limited
from qlc.calculi.steps import Line, too_large
from qlc_runtime.ir.gates import GATES

Step = tuple[str, float, Term]
_MAX_QUBITS, _MOST_LINES = 8, 20_000


def steps(term: Term, mixed: bool) -> list[Step]:
    """Return every step from a term. If `mixed` (Table 2.8), a measurement waits for its `letcase` and gives a sum."""
    strict = {"fun": 0, "letcase": 1}.get(term.form, len(term.parts))
    for index in range(strict) if term.form == "mix" else reversed(range(strict)):
        if inner := steps(term.parts[index], mixed):
            before, after = term.parts[:index], term.parts[index + 1 :]
            return [(rule, p, term.replace(parts=(*before, part, *after))) for rule, p, part in inner]
    match term.form, term.parts:
        case "apply", (Term("fun", (body,), _, (name, _)), argument):
            return [("beta", 1, _substitute(body, name, argument))]
        case "apply", (Term("mix", functions) as sum_, argument):
            applications = tuple(term.replace(parts=(function, argument)) for function in functions)
            return [("sum", 1, sum_.replace(parts=applications))]
        case "tensor", (first, second):
            return [("tensor", 1, _state(np.kron(density(first), density(second)), term))]
        case "gates", (state,):
            factors = [
                np.array(GATES[name].matrix(*angles)) if name != "I" else np.eye(2) for name, angles in term.note
            ]
            unitary, rho = reduce(np.kron, factors), density(state)
            unitary = np.kron(unitary, np.eye(len(rho) // len(unitary)))
            return [("U", 1, _state(unitary @ rho @ unitary.conj().T, term))]
        case "measure", _ if not mixed:
            outcomes = [(p, state, f"{i:0{term.note}b}") for i, p, state in _outcomes(term)]
            return [("measure", p, Term("outcome", (state,), term.span, bits)) for p, state, bits in outcomes]
        case "letcase", (Term("outcome", (state,), _, bits), *arms):
            return [("letcase", 1, _substitute(arms[int(bits, 2)], term.note, state))]
        case "letcase", (Term("measure") as subject, *arms):
            mixture = [(p, _substitute(arms[i], term.note, state)) for i, p, state in _outcomes(subject)]
            weights, parts = zip(*mixture, strict=True)
            return [("letcase", 1, Term("mix", parts, term.span, weights))]
        case "mix", (Term("ket" | "matrix"), *_):
            rho = sum(p * density(part) for p, part in zip(term.note, term.parts, strict=True))
            return [("sum", 1, _state(rho, term))]
        case "mix", (Term("measure") as first, *_):
            return [("sum", 1, first.replace(parts=(term.replace(parts=tuple(part.parts[0] for part in term.parts)),)))]
        case "mix", (first, *others) if all(show(other) == show(first) for other in others):
            return [("sum", 1, first)]
    return []


def _state(rho: Any, at: Term) -> Term:
    return Term("matrix", (), at.span, rho)


def _outcomes(measurement: Term) -> Iterator[tuple[int, float, Term]]:
    rho = density(measurement.parts[0])
    for outcome in range(1 << measurement.note):
        inside = np.arange(len(rho)) // (len(rho) >> measurement.note) == outcome
        projected = rho * np.outer(inside, inside)
        if (p := float(np.trace(projected).real)) > 1e-14:
            yield outcome, p, _state(projected / p, measurement)


def _substitute(term: Term, name: str, value: Term) -> Term:
    if term.form == "name" or (term.form == "fun" and bound_by(term) == name):
        return value if term.note == name else term
    free = 1 if term.form == "letcase" and term.note == name else len(term.parts)
    return term.replace(parts=(*[_substitute(part, name, value) for part in term.parts[:free]], *term.parts[free:]))


def has_sums(term: Term) -> bool:
    return term.form == "mix" or any(map(has_sums, term.parts))


def trace(program: Typed, depth: int, rng: random.Random | None, *, mixed: bool) -> Iterator[Line]:
    """Yield the steps of one random path, or without `rng` of all paths. A term with a sum is reduced as λρ°."""
    span = program.term.span
    if max(program.widths.values(), default=0) > _MAX_QUBITS:
        raise too_large(span)
    with depth_limited(span):
        mixed = mixed or has_sums(program.term)
        todo: list[tuple[int, int, Step]] = [(0, 0, ("start", 1.0, program.term))]
        for _ in range(_MOST_LINES):
            if not todo:
                return
            number, forks, (rule, probability, term) = todo.pop()
            following = steps(term, mixed)
            end = "value" if not following else "cut" if number == depth else ""
            yield Line(number, forks, rule, float(probability), "", [], show(term, 4), end)
            if rng and len(following) > 1:
                following = rng.choices(following, [p for _, p, _ in following])
            todo += [] if end else [(number + 1, forks + (len(following) > 1), step) for step in reversed(following)]
    raise too_large(span)
