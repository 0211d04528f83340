"""Translates `.ql` back into λρ (the left inverse, Table 3.3). It accepts only the shapes that `translate` writes."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from qlc.calculi.lrho.terms import KET_GATES, GateUse, Term
from qlc.calculi.lrho.widths import depth_limited, typed
from qlc.front.core import terms as t
from qlc.front.core.builtins import BUILTINS
from qlc.front.core.declared import Annotation
from qlc.front.infer.matrices import constant
from qlc_runtime.base.errors import Error, Span
from qlc_runtime.base.trampoline import run_trampoline
from qlc_runtime.ir.gates import GATES

_MAX_QUBITS = 14  # In a state preparation that is simulated to find its density matrix.
_Step = tuple[GateUse, list[int]]


def from_ql(definitions: Sequence[t.Declaration], file: Span) -> Term:
    match definitions:
        case [t.Binding(t.Binder("main"), term)]:
            with depth_limited(term.span):
                return typed(_term(term, frozenset()), open_widths=True).term
    raise _not_a_translation(Span(file.source, 0, 0), "a translation is one definition, of `main`")


def _not_a_translation(span: Span, reason: str) -> Error:
    help = "λρ cannot take the qubits of a state apart, so only what `qlc translate` wrote can be turned back"
    return Error("type-mismatch", f"this is no translation of a λρ term: {reason}", span, help=help)


def _items(node: t.Term | t.Pattern) -> Sequence[Any]:
    return node.items if isinstance(node, t.Tuple | t.TuplePattern) else [node]


def _names(node: t.Term | t.Pattern) -> list[str | None]:
    return [item.name if isinstance(item, t.Name | t.Binder) else None for item in _items(node)]


def _calls(name: str, node: t.Term) -> list[Any]:
    """Return, for each item of a tuple, its argument if it calls the built-in `name`, and otherwise None."""
    return [i.argument if isinstance(i, t.Apply) and _names(i.function) == [name] else None for i in _items(node)]


def _without_suffix(name: str) -> str:
    return name.removesuffix("_") or name


def _bind(bound: frozenset[str], name: str, span: Span) -> frozenset[str]:
    if name in BUILTINS or any(other != name and _without_suffix(other) == _without_suffix(name) for other in bound):
        raise _not_a_translation(span, f"the name `{name}` would be taken for another")
    return bound | {name}


def _term(term: t.Term, bound: frozenset[str]) -> Term:
    span = term.span
    match term:
        case t.Name(name) if name in bound:
            return Term("name", (), span, _without_suffix(name))
        case t.Lambda([t.Binder(name) | t.AnnotatedPattern(t.Binder(name)) as pattern], body):
            type_ = _type(pattern.annotation) if isinstance(pattern, t.AnnotatedPattern) else None
            return Term("fun", (_term(body, _bind(bound, name, span)),), span, (_without_suffix(name), type_))
        case t.Apply(function, argument):
            return Term("apply", (_term(function, bound), _term(argument, bound)), span)
        case t.Match(subject, arms):
            first, _ = arms[0]
            size, state = (len(arms) - 1).bit_length(), _names(first)[-1] or ""
            for index, (pattern, _) in enumerate(arms):
                bits = "".join(str(getattr(bit, "value", "?")) for bit in _items(_items(pattern)[0]))
                if not state or _names(pattern)[1:] != [state] or bits != f"{index:0{size}b}":
                    raise _not_a_translation(pattern.span, "a `match` has one arm for each outcome, in order")
            parts = _term(subject, bound), *[_term(arm, _bind(bound, state, span)) for _, arm in arms]
            return Term("letcase", parts, span, _without_suffix(state))
        case t.Let(t.Binding(t.TuplePattern([first, second]), t.Tuple([left, right])), body) if (
            None not in _names(body)
            and _names(first) + _names(second) == _names(body)
            and not any(_calls("new", term.definition.term))  # type: ignore[union-attr]
        ):
            return Term("tensor", (_term(left, bound), _term(right, bound)), span)
        case t.Let(t.Binding(pattern, state), body) if None not in _names(pattern):
            return _on_qubits(_names(pattern), state, body, bound, span)
    raise _not_a_translation(span, "λρ has nothing that becomes this")


def _on_qubits(qubits: list[str | None], state: t.Term, body: t.Term, bound: frozenset[str], span: Span) -> Term:
    match body:
        case t.Let(t.Binding(bits, measured), t.Tuple([outcome, after])) if all(read := _calls("meas", measured)):
            count = len(read)
            remade = [made and _names(made)[0] for made in _calls("new", after)[:count]]
            in_order = [_names(qubit)[0] for qubit in read] + _names(after)[count:] == qubits
            if in_order and _names(bits) == _names(outcome) == remade:
                return Term("measure", (_term(state, bound),), span, count)
    steps: list[_Step] = []
    while isinstance(body, t.Let) and isinstance(binding := body.definition, t.Binding):
        head, calls = t.spine(binding.term)
        name = "CX" if _names(head) == ["CNOT"] else _names(head)[0]
        wires = _names(binding.pattern)
        in_place = calls and _names(calls[-1].argument) == wires and set(wires) <= set(qubits)
        if name not in (*GATES, "I") or not in_place:
            raise _not_a_translation(binding.term.span, "between the qubits of a state there are only gates")
        angles = tuple(run_trampoline(constant(call.argument)).real for call in calls[:-1])
        steps.append(((str(name), angles), list(map(qubits.index, wires))))
        body = body.body
    kept = _names(body)
    all_fresh = all(isinstance(bit, t.Number) and bit.value == 0 for bit in _calls("new", state))
    if all_fresh and kept == qubits[: len(kept)]:
        return _prepared(steps, len(qubits), len(kept), span)
    touched = [wire for _, wires in steps for wire in wires]
    if kept != qubits or not steps or touched != list(range(len(touched))):
        reason = "the qubits of a state stay together and in order, and gates act on the first of them"
        raise _not_a_translation(body.span, reason)
    return Term("gates", (_term(state, bound),), span, tuple(gate for gate, _ in steps))


def _prepared(steps: list[_Step], total: int, width: int, span: Span) -> Term:
    gates = ["".join(name for (name, _), wires in steps if wire in wires) for wire in range(total)]
    letters = {names: letter for letter, names in KET_GATES.items()}
    if width == total and set(gates) <= letters.keys():
        return Term("ket", (), span, "".join(letters[names] for names in gates))
    if total > _MAX_QUBITS:
        raise Error("limit", "this state is too large to write as a matrix", span)
    vector = np.eye(1, 1 << total, dtype=complex).reshape([2] * total)
    for (name, angles), wires in steps:
        if name == "I":
            continue
        tensor, count = np.reshape(GATES[name].matrix(*angles), [2] * 2 * len(wires)), len(wires)
        vector = np.moveaxis(np.tensordot(tensor, vector, (range(count, 2 * count), wires)), range(count), wires)
    columns = vector.reshape(1 << width, -1)
    return Term("matrix", (), span, columns @ columns.conj().T)


def _type(annotation: Annotation) -> Any:
    def count(part: Annotation, form: str) -> int:
        if part.form == "*" and part.parts[0].form == form and (rest := count(part.parts[1], form)):
            return 1 + rest
        return int(part.form == form)

    if annotation.form == "-o":
        return "-o", *map(_type, annotation.parts)
    if annotation.form == "*" and all(pair := (count(annotation.parts[0], "bit"), count(annotation.parts[1], "qbit"))):
        return pair
    if not count(annotation, "qbit"):
        raise _not_a_translation(annotation.span, "λρ has no such type")
    return count(annotation, "qbit")
