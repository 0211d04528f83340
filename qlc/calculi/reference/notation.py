"""Prints terms in the syntax of `.ql`, and state vectors in ket notation."""

from __future__ import annotations

from qlc.calculi.reference.calculus import Term
from qlc.calculi.reference.operators import Array
from qlc.calculi.steps import LONGEST_TERM, amplitude_text

_OPEN, _OPERATION, _APPLICATION, _ATOM = range(4)
_MOST_KETS = 32


def ket(array: Array) -> str:
    kets = sorted(array.items())[:_MOST_KETS]
    terms = [f"{amplitude_text(amplitude)}|{''.join(map(str, basis))}>" for basis, amplitude in kets]
    return " + ".join([*terms, "..."] if len(array) > _MOST_KETS else terms).replace("+ -", "- ")


def show(term: Term, *, in_full: bool = False) -> str:
    """Print a term. With `in_full` the text is a program, given its qubits: nothing is abbreviated or ambiguous."""
    return _Printer(in_full).at(_OPEN, term)


class _Printer:
    def __init__(self, in_full: bool) -> None:
        self.in_full = in_full

    def at(self, least: int, term: Term) -> str:
        text, precedence = self.text(term)
        if len(text) > LONGEST_TERM:  # One step may multiply its length by any number.
            raise OverflowError("the term is too long to print")
        return text if precedence >= least else f"({text})"

    def name(self, variable: str) -> str:
        return variable.replace("#", "'") if self.in_full else variable.partition("#")[0]

    def text(self, term: Term) -> tuple[str, int]:
        at = self.at
        match term.form, term.parts:
            case (("unit" | "nil" | "any" | "discarded"), _):
                return {"unit": "()", "nil": "[]", "any": "_", "discarded": "<discarded>"}[term.form], _ATOM
            case "variable", _:
                return self.name(term.note), _ATOM
            case "qubit", _:
                return f"q{term.note}", _ATOM
            case "number", _ if self.in_full:
                return f"({term.note!r} : {'int' if isinstance(term.note, int) else 'real'})", _ATOM
            case "number", _:
                text = f"{term.note:.6g}" if isinstance(term.note, float) else _digits(term.note)
                return text, _OPERATION if term.note < 0 else _ATOM
            case (("inl" | "inr"), (Term(form="unit"),)) if not self.in_full:
                return "1" if term.form == "inl" else "0", _ATOM
            case "data", parts if term.note.owner.is_record:
                fields = zip(term.note.members, parts, strict=True)
                return "{" + ", ".join(f"{member.name} = {at(_OPEN, part)}" for member, part in fields) + "}", _ATOM
            case (("inl" | "inr" | "builtin" | "data"), parts):
                head = term.note.name if term.note else term.form
                if term.form == "builtin" and term.note.shows_values:
                    return f'{head} "{term.note.message}"', _APPLICATION
                return " ".join([head, *[at(_ATOM, part) for part in parts]]), _APPLICATION if parts else _ATOM
            case (("pair" | "cons"), _):
                return self.sequence(term)
            case "apply", (function, argument):
                return f"{at(_APPLICATION, function)} {at(_ATOM, argument)}", _APPLICATION
            case "operator", (operand,):
                return f"-{at(_ATOM, operand)}", _OPERATION
            case "operator", (left, right):
                return f"{at(_APPLICATION, left)} {term.note} {at(_APPLICATION, right)}", _OPERATION
            case "fun", _ if term.note and not term.free and not self.in_full:
                return term.note, _ATOM
            case "fun", (pattern, body):
                return f"fun {at(_ATOM, pattern)} -> {at(_OPEN, body)}", _OPEN
            case "let", (pattern, bound, body):
                return f"let {at(_OPERATION, pattern)} = {at(_OPEN, bound)} in {at(_OPEN, body)}", _OPEN
            case "rec", (*functions, body):
                bindings = zip(term.note, functions, strict=True)
                heads = [f"{self.name(name)} {at(_ATOM, function.parts[0])} = " for name, function in bindings]
                bodies = [at(_OPEN, f.parts[1]) if self.in_full else "..." for f in functions]
                return f"let rec {' and '.join(map(str.__add__, heads, bodies))} in {at(_OPEN, body)}", _OPEN
        subject, *arms = term.parts
        if [show(arm.parts[0]) for arm in arms] == ["1", "0"] and arms[0].parts[0].form == "inl":
            then, otherwise = (at(_OPEN, arm.parts[1]) for arm in arms)
            return f"if {at(_OPEN, subject)} then {then} else {otherwise}", _OPEN
        cases = [f"{at(_OPERATION, arm.parts[0])} -> {at(_OPERATION, arm.parts[1])}" for arm in arms]
        return f"match {at(_OPEN, subject)} with {' | '.join(cases)}", _OPEN

    def sequence(self, term: Term) -> tuple[str, int]:
        form, items = term.form, []
        while term.form == form:
            item, term = term.parts
            items.append(item)
        if form == "pair" or term.form == "nil":
            inside = ", ".join([self.at(_OPEN, item) for item in ([*items, term] if form == "pair" else items)])
            return f"({inside})" if form == "pair" else f"[{inside}]", _ATOM
        return " :: ".join([self.at(_APPLICATION, item) for item in [*items, term]]), _OPERATION


def _digits(number: int) -> str:
    return str(number) if number.bit_length() < 4000 else f"<{number.bit_length()} bits>"
