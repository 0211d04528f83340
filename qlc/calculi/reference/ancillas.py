"""`with_scratch n f x` reduces to `take_back n (f (ancillas, x))`, which checks that the ancillas are uncomputed."""

from __future__ import annotations

from qlc.calculi.reference.calculus import NIL, Term
from qlc.calculi.reference.operators import Array
from qlc.front.core.builtins import Builtin
from qlc_runtime.base.errors import Error

RELEASE = Builtin("take_back", "int -> list qbit * 'a -> 'a", 2)
_MAX_ANCILLAS = 10_000


def list_items(items: Term) -> list[Term]:
    found = []
    while items.parts:
        item, items = items.parts
        found.append(item)
    return found


def allocate(count: Term, function: Term, argument: Term, array: Array, at: Term) -> tuple[Array, Term]:
    if not 0 <= count.note <= _MAX_ANCILLAS:
        raise Error("evaluation", f"`with_scratch` cannot allocate {count.note} ancillas", at.span)
    ancillas, width = NIL, len(next(iter(array)))
    for index in reversed(range(width, width + count.note)):
        ancillas = Term("cons", Term("qubit", note=index), ancillas)
    call = Term("apply", function, Term("pair", ancillas, argument), span=at.span)
    wider = {(*basis, *[0] * count.note): amplitude for basis, amplitude in array.items()}
    return wider, Term("apply", Term("builtin", count, note=RELEASE), call, span=at.span)


def release(count: Term, pair: Term, array: Array, at: Term) -> Term:
    ancillas, value = pair.parts
    indices = [qubit.note for qubit in list_items(ancillas)]
    dirty_probability = sum(abs(value) ** 2 for basis, value in array.items() if any(basis[i] for i in indices))
    if len(indices) != count.note or dirty_probability > 1e-9:
        raise Error("evaluation", "the ancillas are not all returned in state 0", at.span)
    return value
