"""Nests very long sequences of calls into a balanced tree, to keep continuations small.

A continuation holds every variable that is needed later, so n calls whose results are all needed at the end would cost
n^2. Once they are nested, a variable stays outside the subtrees that do not mention it, and the cost is n log n.
"""

from __future__ import annotations

from collections.abc import Iterable

from qlc.lower import anf
from qlc_runtime.base.trampoline import Trampoline, each, run_trampoline
from qlc_runtime.machine.program import Atom, Primitive, Variable

_LONGEST_RUN = 16
_Run = list[tuple[anf.Step, set[Atom]]]
"""Steps, each with the atoms that it mentions."""


def regroup(program: anf.Program) -> anf.Program:
    """Regroup the bodies of a program, in place."""
    for function in (program.main, *program.closed):
        run_trampoline(_body(function.body))
    return program


def _body(body: anf.Body) -> Trampoline[set[Atom]]:
    """Regroup a body, and return its free atoms."""
    run: _Run = []
    for step in body.steps:
        run.append((step, set(step.operands) if isinstance(step, Primitive) else (yield _mentions(step))))
    if _calls(run) > 4 * _LONGEST_RUN:
        *leading, (last, atoms) = run  # The last step may be a tail call, and has to stay one.
        body.steps[:] = [*_nest(leading, {body.result, *atoms}), last]
    mentioned = [atoms for _, atoms in run] + [{body.result}]
    free = max(mentioned, key=len)
    free.update(*mentioned)
    free.difference_update(target for step, _ in run for target in _targets(step))
    return free


def _mentions(step: anf.Step) -> Trampoline[set[Atom]]:
    match step:
        case anf.Call(_, function, arguments):
            return {function, *arguments}
        case anf.Branch(_, condition, then, otherwise):
            arms: list[set[Atom]] = yield each(map(_body, (then, otherwise)))
            small, large = sorted(arms, key=len)
            large.update(small, [condition])
            return large
        case anf.Define(functions):
            free: set[Atom] = set().union(*(yield each(_body(function.body) for function in functions)))
            return free.difference(*(function.parameters for function in functions))
    return set()


def _targets(step: anf.Step) -> Iterable[Variable]:
    if isinstance(step, anf.Define):
        return [function.name for function in step.functions]
    return [step.target] if isinstance(step, Primitive | anf.Call | anf.Branch) else []


def _calls(run: _Run) -> int:
    return sum(isinstance(step, anf.Call | anf.Branch) for step, _ in run)


def _nest(run: _Run, needed: set[Atom]) -> list[anf.Step]:
    """Split a long run of steps into two nested halves. `needed` holds the atoms that later steps mention."""
    if _calls(run) <= _LONGEST_RUN:
        return [step for step, _ in run]
    first, second = run[: len(run) // 2], run[len(run) // 2 :]
    return _enclose(first, needed.union(*(atoms for _, atoms in second))) + _enclose(second, needed)


def _enclose(run: _Run, needed: set[Atom]) -> list[anf.Step]:
    spans = [step.span for step, _ in run if isinstance(step, anf.Call | anf.Branch)]
    outputs = [target for step, _ in run for target in _targets(step) if target in needed]
    steps = _nest(run, set(outputs))
    if not spans:
        return steps
    result = outputs[0] if len(outputs) == 1 else Variable()
    if len(outputs) != 1:
        steps.append(Primitive(result, "bundle", tuple(outputs), spans[0]))
    return [anf.Nested(outputs, anf.Body(steps, result), spans[0])]
