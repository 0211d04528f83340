"""`qlc trace` for `.lq` files: prints each step of van Tonder's reversible machine."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator

from qlc.calculi.lq.machine import Machine, State, Tree, form_of, is_value
from qlc.calculi.lq.terms import Program
from qlc.calculi.steps import Line, amplitude_text, matrix_text, too_large
from qlc_runtime.base.errors import Error

_MOST_TERMS = 4096


def trace(program: Program, depth: int, *, history: bool, register: bool) -> Iterator[Line]:
    """Yield each step. `register` adds the register's reduced state, which is mixed if the history is entangled."""
    assert program.result
    try:
        machine = Machine(program)
        rule, state = "start", machine.start
        for number in range(depth + 1):
            if len(state) > _MOST_TERMS:
                raise too_large(program.result.span)
            following = machine.forward(state)
            if not following and not all(is_value(term) for _, term in state):
                _, first = next(iter(state))
                raise Error("evaluation", f"this gets stuck at `{show(first):.200}`", program.result.span)
            end = "value" if not following else "cut" if number == depth else ""
            yield Line(number, 0, rule, 1.0, "", [], _superposition(state, history), end)
            if not following:
                break
            rule, state = following
    except RecursionError:
        raise too_large(program.result.span) from None
    if register and not following:
        terms, matrix = density(state)
        text = f"{matrix_text(matrix)} over {', '.join(map(show, terms))}"
        yield Line(number, 0, "register", 1.0, "", [], text, "value")


def density(state: State) -> tuple[list[Tree], list[list[complex]]]:
    """Return the register's basis terms, and its density matrix over them with the history traced out."""
    terms = sorted({term for _, term in state})
    by_history: dict[object, dict[Tree, complex]] = defaultdict(dict)
    for (history, term), amplitude in state.items():
        by_history[history][term] = amplitude
    vectors = by_history.values()
    return terms, [[sum(v.get(a, 0j) * v.get(b, 0j).conjugate() for v in vectors) for b in terms] for a in terms]


def _superposition(state: State, with_history: bool) -> str:
    kets = [
        f"{amplitude_text(amplitude)}|{'; '.join(map(show, (*history, term) if with_history else [term]))}>"
        for (history, term), amplitude in state.items()
    ]
    return " + ".join(kets).replace("+ -", "- ")


def show(term: Tree) -> str:
    match term:
        case "inside", index, holes, inner:
            return show((*holes[:index], inner, *holes[index + 1 :]))
        case "forced", inner:
            return f"(_ !{show(inner)})"
        case "apply", function, argument:
            return f"({show(function)} {show(argument)})"
        case "fun", pattern, body:
            return f"(λ{show(pattern)}. {show(body)})"
        case "bang", inner:
            return f"!{show(inner)}"
        case "cons", _, _:
            items = []
            while form_of(term) == "cons":
                _, item, term = term
                items.append(show(item))
            is_tuple = form_of(term) == "nil" and len(items) > 1
            return f"({', '.join(items)})" if is_tuple else f"({' : '.join([*items, show(term)])})"
        case "case", subject, empty, ("fun", pattern, body):
            return f"(case {show(subject)} of (() → {show(empty)}, {show(pattern)} → {show(body)}))"
        case "case", subject, empty, _:
            return f"(case {show(subject)} of (() → {show(empty)}, _))"
        case _, note:
            return str(note)
    return "_" if form_of(term) == "hole" else "()"
