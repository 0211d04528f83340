"""`with_scratch n f x` reduces to `take_back n (f (scratch, x))`, which checks the promise."""

from __future__ import annotations

from qlc.calculi.reference.calculus import NIL, Term
from qlc.calculi.reference.operators import Array
from qlc.front.core.builtins import Builtin
from qlc_runtime.base.errors import Error

TAKE_BACK = Builtin("take_back", "int -> list qbit * 'a -> 'a", 2)
_MOST = 10_000


def listed(items: Term) -> list[Term]:
    found = []
    while items.parts:
        item, items = items.parts
        found.append(item)
    return found


def lend(count: Term, function: Term, argument: Term, array: Array, at: Term) -> tuple[Array, Term]:
    if not 0 <= count.note <= _MOST:
        raise Error("evaluation", f"`with_scratch` cannot lend {count.note} qubits", at.span)
    scratch, width = NIL, len(next(iter(array)))
    for place in reversed(range(width, width + count.note)):
        scratch = Term("cons", Term("qubit", note=place), scratch)
    call = Term("apply", function, Term("pair", scratch, argument), span=at.span)
    wider = {(*basis, *[0] * count.note): amplitude for basis, amplitude in array.items()}
    return wider, Term("apply", Term("builtin", count, note=TAKE_BACK), call, span=at.span)


def take_back(count: Term, pair: Term, array: Array, at: Term) -> Term:
    scratch, value = pair.parts
    places = [qubit.note for qubit in listed(scratch)]
    stray = sum(abs(amplitude) ** 2 for basis, amplitude in array.items() if any(basis[place] for place in places))
    if len(places) != count.note or stray > 1e-9:
        raise Error("evaluation", "the scratch qubits do not all come back in state 0", at.span)
    return value
