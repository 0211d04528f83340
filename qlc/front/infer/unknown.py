"""Words for `unbound-name` errors: what a name that is not defined is likely to have meant."""

from __future__ import annotations

import difflib
import re
import unicodedata
from collections.abc import Iterable

from qlc.front.core import terms as t
from qlc.front.core.builtins import BUILTINS
from qlc.front.library import index
from qlc.front.syntax.hints import named_character
from qlc_runtime.base.errors import Error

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
    "append": "concat",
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
    "an optional value is a sum: `inl ()` for none, and `inr x`": "none some nothing just",
    "take a list apart with `match l with [] -> ... | h :: t -> ...`": "head tail hd tl",
    "drop the qubit, and make another with `new 0`; its wire is used again": "reset",
    "any value may simply be dropped, as in `let _ = q in ...`": "discard free qdiscard",
}
_TYPE_NAMES = {"qubit": "qbit", "bool": "bit", "float": "real", "double": "real", "integer": "int", "nat": "int"}


def unknown_name(term: t.Name, in_scope: Iterable[str], *, is_being_defined: bool, comes_later: bool) -> Error:
    name = term.name
    known = [*BUILTINS, *index.definitions(index.PRELUDE), *in_scope]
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
    elif shipped := index.find(name):
        file, _ = shipped
        help = f'it is in the library: `import "{file}"`'
    elif advice:
        help = advice[0]
    elif similar := ours or difflib.get_close_matches(name, known, 1, 0.7):
        help = f"did you mean `{similar[0]}`?"
    else:
        help = f"define it before this point, with `let {name} = ...`, or make it a parameter"
    return Error("unbound-name", f"`{name}` is not defined here", term.span, help=help)


def unknown_type(annotation: t.Annotation) -> Error:
    form, names = annotation.form, ("qbit", "bit", "int", "real", "unit")
    if form in names or form == "list":
        return Error("syntax", "this is not a type", annotation.span, help="the type of a list of bits is `list bit`")
    ours = _TYPE_NAMES.get(form.lower(), form.lower())
    help = "the types are `qbit`, `bit`, `int`, `real`, `unit` and `list A`; a variable is written `'a`"
    if ours in (*names, "list"):
        help = f"did you mean `{ours}`?"
    return Error("unbound-name", f"there is no type `{form}`", annotation.span, help=help)
