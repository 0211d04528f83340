"""The messages of `unbound-name` errors, with suggestions for what an undefined name was meant to be."""

from __future__ import annotations

import difflib
import re
import unicodedata
from collections.abc import Container, Iterable, Sequence

from qlc.front.core import terms as t
from qlc.front.core.builtins import BUILTINS, WITH_MESSAGES
from qlc.front.core.declared import Annotation
from qlc.front.core.types import BUILT_IN
from qlc.front.infer.scope import Scope
from qlc.front.library import index
from qlc.front.syntax import habits
from qlc.front.syntax.hints import named_character
from qlc_runtime.base.errors import Error, Label, Span

_OUR_NAMES = {
    "meas": "measure m mz mresetz",
    "1": "true one",
    "0": "false zero",
    "rev": "reverse reversed",
    "length": "len size",
    "foldl": "fold_left fold reduce",
    "real": "float float_of_int fromintegral",
    "floor": "int int_of_float truncate round",
    "CCX": "toffoli ccnot",
    "CSWAP": "fredkin",
    "H": "hadamard had",
    "P": "phase u1",
    "CP": "cphase cu1",
    "new 0": "qubit qbit qinit qalloc ket0",
    "qubits n": "quantumregister",
    "adjoint": "inverse inv dagger adj",
    "ctrl": "control controlled",
    "inl": "left",
    "inr": "right",
}
_ADVICE = {
    "a program has no circuit object: make qubits with `new 0`, and apply gates to them as functions": (
        "quantumcircuit qc circuit"
    ),
    "there is no `return`: the value of a function is that of its last expression": "return pure",
    "nothing is printed: `qlc run` shows the value of `main`": "print printf print_int print_endline putstrln",
    "there are no loops: use `repeat n f x`, `map`, `foldl` or `let rec`": "for while",
    "there is no `do`: join the steps with `let x = ... in`": "do",
    "there is no `where`: put the helper first, as in `let helper x = ... in ...`": "where",
    "take a value apart with `match x with pattern -> ... | pattern -> ...`": "case function",
    "a function is written `fun x -> body`": "lambda fn",
    "group with parentheses": "begin end",
    "a chain of conditions is written `if a then x else if b then y else z`": "elif elsif",
    "the operator is `||`": "or",
    "declare it first, as in `type option 'a = None | Some of 'a`": "none some nothing just",
    "take a list apart with `match l with [] -> ... | h :: t -> ...`": "head tail hd tl",
    "any value may simply be dropped, as in `let _ = q in ...`": "discard free qdiscard",
}
_TYPE_NAMES = {"qubit": "qbit", "bool": "bit", "float": "real", "double": "real", "integer": "int", "nat": "int"}


def unknown_name(term: t.Name, scope: Scope, *, is_being_defined: bool, comes_later: bool) -> Error:
    name = term.name
    if "." in name:
        return _not_in_module(name, term.span, "value", scope, scope)
    if name in WITH_MESSAGES:
        help = f'write `{name} "no position {{}}" [i]`, or with no items `{name} "too late" []`'
        return Error("unbound-name", f"`{name}` needs a text in quotes after it", term.span, help=help)
    known = [*BUILTINS, *index.definitions(index.PRELUDE), *scope]
    ours = [other for other in known if other.lower() == name.lower()]
    ours += [other for other, theirs in _OUR_NAMES.items() if name.lower() in theirs.split()]
    advice = [advice for advice, theirs in _ADVICE.items() if name.lower() in theirs.split()]
    plain = unicodedata.normalize("NFKC", name)
    if is_being_defined and re.match(r"(?!let\b|gate\b)\S", term.span.lead + name):
        help = "this line is read as part of the definition above; to make it the program, start it with `let main =`"
    elif plain != name and plain in known:
        odd = next(sign for sign in name if unicodedata.normalize("NFKC", sign) != sign)
        help = f"did you mean `{plain}`? This has {named_character(odd)}, perhaps from a PDF"
    elif is_being_defined:
        help = f"a function that calls itself is defined with `let rec {name}`"
    elif comes_later:
        help = "it is defined further down: move that up, or join the two with `let rec ... and ...`"
    elif name in scope.modules:
        help = f"it is a module, and its names are written `{name}.x`"
    elif qualified := _in_a_module(name, scope, scope):
        help = f"did you mean `{qualified}`?"
    elif not name.startswith("_") and (shipped := index.find(name)):
        file, _ = shipped
        help = f'it is in the library: `import "{file}"`'
    elif advice:
        help = advice[0]
    elif similar := ours or difflib.get_close_matches(name, known, 1, 0.7):
        help = f"did you mean `{similar[0]}`?"
    else:
        help = f"define it before this point, with `let {name} = ...`, or make it a parameter"
    return Error("unbound-name", f"`{name}` is not defined here", term.span, help=help)


def _in_a_module(name: str, table: Container[str], scope: Scope) -> str | None:
    return next((f"{module}.{name}" for module in scope.modules if f"{module}.{name}" in table), None)


def _not_in_module(name: str, span: Span, kind: str, table: Iterable[str], scope: Scope) -> Error:
    module, _, own = name.partition(".")
    if module not in scope.modules:
        help = f'import one under that name, as in `import "{module}.ql" as {module}`'
        return Error("unbound-name", f"there is no module `{module}`", span, help=help)
    names = [other.partition(".")[2] for other in table if other.startswith(f"{module}.")]
    ours, request = resembling(own, names), scope.modules[module].request
    help = f"did you mean `{module}.{ours}`?" if ours else f"its {kind}s are {', '.join(names):.200}" if names else ""
    return Error("unbound-name", f"{request.path} has no {kind} `{own}`", span, help=help)


def resembling(name: str, names: Iterable[str]) -> str | None:
    """Return the one of `names` that `name` may be a misspelling of."""
    by_case = {other.lower(): other for other in names}
    return next((by_case[close] for close in difflib.get_close_matches(name.lower(), by_case, 1, 0.7)), None)


def unknown_type(annotation: Annotation, arity: int | None, scope: Scope) -> Error:
    """Return the error for an unknown type, whose `arity` is None, or for one with the wrong number of arguments."""
    form, span, built_in = annotation.form, annotation.span, tuple(BUILT_IN)
    if arity is None and "." in form:
        return _not_in_module(form, span, "type", scope.types, scope)
    if arity is None:
        ours = _in_a_module(form, scope.types, scope) or resembling(
            _TYPE_NAMES.get(form.lower(), form), [*built_in, *scope.types]
        )
        help = "the types are `qbit`, `bit`, `int`, `real`, `unit`, `list A` and those declared above with `type`"
        help = f"did you mean `{ours}`?" if ours else f"{help}; a variable is written `'a`"
        return Error("unbound-name", f"there is no type `{form}`", span, help=help)
    if annotation.parts and (last := annotation.parts[-1]).form in scope.types and not arity and not last.parts:
        help = f"the name of a type comes before its arguments, as in `{last.form} {form}`"
        return Error("syntax", "this is not a type", span, help=help)
    if form not in scope.types:
        return Error("syntax", "this is not a type", span, help="the type of a list of bits is `list bit`")
    example = " ".join([form, *scope.types[form].parameters])
    count = len(annotation.parts) or "none"
    message = f"`{form}` takes {arity or 'no'} argument{'' if arity == 1 else 's'}, but is given {count}"
    help = f"it is declared as `{example}`" + ("; an argument of several words needs parentheses" if arity else "")
    return Error("type-mismatch", message, span, help=help)


def unknown_constructor(head: t.Binder, scope: Scope) -> Error:
    if "." in head.name:
        return _not_in_module(head.name, head.span, "constructor", scope.constructors(), scope)
    ours = _in_a_module(head.name, scope.constructors(), scope) or resembling(head.name, scope.constructors())
    help = f"declare it first, as in `type t = {head.name} of int | Other`; only a constructor has an argument here"
    help = f"did you mean `{ours}`?" if ours else help
    return Error("unbound-name", f"there is no constructor `{head.name}`", head.span, help=help)


def unknown_field(names: Sequence[t.Binder], scope: Scope) -> Error:
    """Return the error for fields that no single record has."""
    known = [name for name in names if name.name in scope.fields]
    if len(known) < len(names):
        name = next(name for name in names if name not in known)
        if "." in name.name:
            return _not_in_module(name.name, name.span, "field", scope.fields, scope)
        record = scope.fields[known[0].name][-1] if known else None
        ours = resembling(name.name, [member.name for member in record.members] if record else scope.fields)
        help = f"declare one first, as in `type t = {{{name.name} : int}}`"
        if name.span.lead.rstrip().endswith(".") and not scope.fields:
            point = name.span.source.text.rindex(".", 0, name.span.start)
            help = habits.advice(Span(name.span.source, point, point + 1)) or help
        help = f"did you mean `{ours}`?" if ours else help
        return Error("unbound-name", f"no record has a field `{name.name}`", name.span, help=help)
    record = scope.fields[names[0].name][-1]
    extra = next(name for name in names if record not in scope.fields[name.name])
    also = [Label(names[0].span, f"this is a field of `{record.name}`")]
    help = f"its fields are {', '.join(f'`{member.name}`' for member in record.members)}"
    return Error("type-mismatch", f"`{record.name}` has no field `{extra.name}`", extra.span, also=also, help=help)
