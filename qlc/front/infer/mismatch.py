"""The messages and hints of `type-mismatch` errors."""

from __future__ import annotations

import re
from collections.abc import Mapping

from qlc.front.core import terms as t
from qlc.front.core.show_type import TypeNames
from qlc.front.core.types import Type, Variable, declared_of, form_of, holdings, parts_of, resolved
from qlc.front.infer.unify import Mismatch
from qlc_runtime.base.errors import Error, Label, Span

HAS_FIELD, IS_DECLARED = "it has this field", "is declared to hold it"
_MOST = 120
_NO_INDEX = "a list has no index, which would use a qubit twice: take it apart, as in `let [a, b] = qs in ...`"
_ADVICE = {
    ("qbit", "bit"): "measure the qubit with `meas`",
    ("bit", "qbit"): "make a qubit from a bit with `new`, as in `new 0`",
    ("int", "qbit"): "qubits have no numbers: make one with `new 0`, and pass on what each gate returns",
    ("int", "real"): "convert it with `real`, as in `real n`; whole numbers are divided with `div`",
    ("real", "int"): "round it down with `floor`",
    ("bit", "int"): "a bit is not a number: write `if b then 1 else 0`, or `to_int` for a list of bits",
    ("bit", "real"): "a bit is not a number: write `if b then 1 else 0`",
    ("int", "bit"): "only 0 and 1 are bits; compare a number to get one, as in `n != 0`",
    ("qbit", "*"): "the qubits of a gate go in one tuple, as in `CNOT (a, b)`",
    ("*", "qbit"): "take the tuple apart first; a gate returns all its qubits, as in `let (a, b) = CNOT (a, b) in`",
    ("list", "qbit"): "use `map` to do the same to each item of a list, as in `map meas qs`",
    ("list", "*"): "take the list apart first, as in `let [a, b] = ... in`",
    ("*", "list"): "a list is written with square brackets",
    ("qbit", "real"): "the angle comes first, as in `RY 0.5 q`",
    ("*", "real"): "the angle comes first and stands alone, as in `RY 0.5 q` or `CP 0.5 (a, b)`",
}


def explain(node: t.Term | t.Pattern, found: Type, expected: Type, because: Label, fault: Mismatch) -> Error:
    names = TypeNames()
    wanted, got = _describe(expected, names), _describe(found, names)
    if fault.compared:
        return _incomparable(node, fault.compared, because)
    if fault.circular:
        help = "a function cannot be applied to itself; for recursion, use `let rec`"
        message = f"this would need a type that contains itself: {wanted} and {got} at once"
        return Error("type-mismatch", message, node.span, help=help if "->" in wanted + got else "")
    label, also = f"this is {got}", [because]
    if because.span is node.span:
        wanted, also = f"{wanted} {because.text}", []
    help = _advice_on_data(node, found, expected, because) or _habit(node, found, expected, because)
    help = help or _advice(found, expected)
    return Error("type-mismatch", f"expected {wanted}, but found {got}", node.span, label, also=also, help=help)


def require_general(function: t.Binder, signature: Span, variables: Mapping[str, Type], level: int) -> None:
    """Check that the body of a function has left each variable of its signature free to be any type."""
    seen: dict[Type, str] = {}
    for name, type_ in variables.items():
        type_ = resolved(type_)
        if not isinstance(type_, Variable) or type_.sorts:
            fault = f"needs it to be `{TypeNames().show(type_, _MOST)}`"
        elif seen.setdefault(type_, name) != name:
            fault = f"needs it to be the same as `{seen[type_]}`"
        elif type_.level < level:
            fault = "ties it to the type of something outside"
        elif type_.is_compared:
            fault = "compares or shows its values"
        else:
            continue
        help = f"in `let rec {function.name} : T`, a variable stands for every type; otherwise leave out the annotation"
        raise Error("type-mismatch", f"`{name}` must be any type, but `{function.name}` {fault}", signature, help=help)


def _incomparable(node: t.Term | t.Pattern, type_: Type, because: Label) -> Error:
    has_qubits, shown = "qubit" in holdings(type_), TypeNames().show(type_, _MOST)
    if re.match(r'(fail|trace)\s*"', because.span.text):
        help = "`dump x` shows the state of qubits" if has_qubits else "give it the results of a function"
        return Error("type-mismatch", f"a message shows classical values, and not a `{shown}`", node.span, help=help)
    message = f"values of the type `{shown}` cannot be compared"
    if form_of(type_) not in ("qbit", "->"):
        message += f", since they hold {'qubits' if has_qubits else 'functions'}"
    help = "measure a qubit with `meas`, and compare the bits" if has_qubits else "compare the results of a function"
    also = [] if because.span is node.span else [Label(because.span, "this compares it")]
    return Error("type-mismatch", message, node.span, also=also, help=f"{help}; `match` tells constructors apart")


def _advice_on_data(node: t.Term | t.Pattern, found: Type, expected: Type, because: Label) -> str:
    ours, theirs = declared_of(found), declared_of(expected)
    if ours and theirs and ours is not theirs:
        if ours.name == theirs.name:
            return f"these are two types, from two declarations of `{ours.name}`"
        if ours.is_record and theirs.is_record and {m.name for m in ours.members} & {m.name for m in theirs.members}:
            return "a field names the newest record that has it: take the other apart with a pattern of more fields"
    for declared in filter(None, (ours, theirs)):
        if len(declared.constructors) == 1 and not declared.members:
            name = declared.constructors[0].name
            return f"there is no type `{name}`, so that is the one constructor of `{declared.name}`"
    if because.text == HAS_FIELD:
        return "a field is read from a record; it binds more tightly than a call, so `f r.d` is `f (r.d)`"
    if because.text.endswith(IS_DECLARED) and isinstance(node, t.Tuple | t.TuplePattern):
        wanted, given = _width(expected), len(node.items)
        if wanted != given:
            return f"`{because.span.text}` holds {wanted} part{'' if wanted == 1 else 's'}, and this has {given}"
    return ""


def _width(type_: Type) -> int:
    width = 1
    while form_of(type_) == "*":
        width, type_ = width + 1, parts_of(type_)[1]
    return width


def not_a_function(term: t.Apply, found: Type) -> Error:
    function, applications = t.spine(term.function)
    got = _describe(found, TypeNames())
    also = [Label(term.argument.span, "but it is applied to this")]
    if term.argument.span.source is not function.span.source:
        count, name = len(applications), function.span.text or "main"
        message = f"`{name:.40}` takes {count or 'no'} argument{'' if count == 1 else 's'}"
        return Error("type-mismatch", message, function.span, also=also, help="leave out this `--arg`")
    help = _misreading(term)
    if applications and isinstance(function, t.Name):
        message = f"`{function.name}` is given too many arguments"
        help = help or "application groups to the left: `f (g x)` needs its parentheses"
        return Error("type-mismatch", message, term.function.span, f"this is already {got}", also=also, help=help)
    help = help or "steps are joined with `let x = ... in` or `|>`, and a product needs its `*`"
    return Error("type-mismatch", "this is not a function", term.function.span, f"this is {got}", also=also, help=help)


def _misreading(term: t.Apply) -> str:
    """Return a hint for text that parses as an application, but was probably not meant as one."""
    argument, lead = term.argument.span, term.function.span.lead
    if isinstance(term.argument, t.Construction) and argument.text.startswith("{"):
        return "a record is changed with `{r with a = x}`"
    if argument.text.startswith("[") and argument.start == term.function.span.end:
        return _NO_INDEX
    if not argument.lead.strip() and len(argument.lead) <= len(lead) - len(lead.lstrip()):
        steps = "join the steps with `let q = ... in`" if argument.lead else "a new definition starts with `let`"
        return f"a line break does not end an expression: {steps}"
    if isinstance(term.function, t.Number) and lead.rstrip().endswith(tuple("+-*/−")):
        return "an argument with an operator or a sign needs parentheses, as in `RY (pi / 2) q` or `RY (-0.5) q`"
    return ""


def _habit(node: t.Term | t.Pattern, found: Type, expected: Type, because: Label) -> str:
    """Return a hint for a call that is written as in another language."""
    function, text, form = because.span.text, node.span.source.text, form_of(found)
    if form == "list" and text.startswith("[", node.span.end):
        return _NO_INDEX
    if form == "list" and because.text.endswith("`+`"):
        return "join lists with `append a b`"
    if function == "new":
        return "`new 0` or `new 1` makes one qubit, and `qubits n` makes a list of n"
    if form == "*" and because.span.end == node.span.start and form_of(expected) not in ("*", "qbit", "real"):
        return "arguments are separated by spaces, as in `map H qs`; a comma makes a tuple"
    if form == "->" and form_of(parts_of(found)[0]) == "unit" and isinstance(node, t.Name):
        return f"call it, as `{node.name} ()`"
    if isinstance(node, t.TuplePattern) and not node.items:
        return "the program is the definition of `main`; to drop a value, write `let _ = ...`"
    return ""


def _sorts(type_: Type) -> tuple[str, ...]:
    type_ = resolved(type_)
    return type_.sorts if isinstance(type_, Variable) and type_.sorts else (form_of(type_),)


def _describe(type_: Type, names: TypeNames) -> str:
    sorts = _sorts(type_)
    if len(sorts) > 1:
        return "a bit or a number" if "bit" in sorts else "a number"
    return f"`{names.show(type_, _MOST)}`"


def _advice(found: Type, expected: Type) -> str:
    forms = _sorts(found)[0], _sorts(expected)[0]
    if forms[0] == forms[1]:
        pairs = [(_sorts(a)[0], _sorts(b)[0]) for a, b in zip(parts_of(found), parts_of(expected), strict=False)]
        return next((_ADVICE[pair] for pair in pairs if pair in _ADVICE and "*" not in pair and forms[0] != "->"), "")
    if forms[0] == "->":
        return "this is a function: it may lack an argument, or parentheses, as in `meas (H q)`"
    return _ADVICE.get(forms, "")
