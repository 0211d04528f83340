"""The built-in gates and functions: the names that are in scope without a definition, other than the prelude's."""

from __future__ import annotations

from qlc_runtime.base.record import Record
from qlc_runtime.ir.gates import AND, CX, GATES, GateKind, U


class Builtin(Record):
    name: str
    signature: str
    """The type, in the syntax of annotations."""
    arity: int = 1
    gate: GateKind | None = None
    is_overloaded: bool = False
    """Whether `int` may take the place of `real` in the signature."""
    message: str | None = None
    """The text of a `fail` or a `trace`. The items of its argument take the place of each `{}`."""
    shows_values: bool = False
    """Whether those are any classical values, as in a program. The library's are numbers."""


def of_gate(kind: GateKind) -> Builtin:
    qubits = " * ".join(["qbit"] * kind.qubits)
    return Builtin(kind.name, "real -> " * kind.angles + f"{qubits} -> {qubits}", kind.angles + 1, kind)


OPERATORS = ("adjoint", "ctrl", "oracle", "phase_oracle")
"""The higher-order built-ins: each takes a function, and then an argument that it returns."""
BUILTINS = {
    builtin.name: builtin
    for builtin in (
        Builtin("new", "bit -> qbit"),
        Builtin("meas", "qbit -> bit"),
        Builtin("inl", "'a -> 'a + 'b"),
        Builtin("inr", "'b -> 'a + 'b"),
        Builtin("I", "qbit -> qbit"),
        Builtin("CR", "int -> qbit * qbit -> qbit * qbit", 2, GATES["CP"]),
        Builtin("adjoint", "!('a -> 'a) -> 'a -> 'a", 2),
        Builtin("ctrl", "!('a -> 'a) -> qbit * 'a -> qbit * 'a", 2),
        Builtin("oracle", "!(list bit -> bit) -> list qbit * qbit -> list qbit * qbit", 2),
        Builtin("phase_oracle", "!(list bit -> bit) -> list qbit -> list qbit", 2),
        Builtin("pi", "real", 0),
        Builtin("real", "int -> real"),
        Builtin("floor", "real -> int"),
        *(
            Builtin(name, "real -> real")
            for name in ("sqrt", "sin", "cos", "tan", "asin", "acos", "atan", "exp", "log")
        ),
        Builtin("atan2", "real -> real -> real", 2),
        Builtin("abs", "real -> real", is_overloaded=True),
        *(Builtin(name, "real -> real -> real", 2, is_overloaded=True) for name in ("min", "max")),
        Builtin("barrier", "'a -> 'a"),
        Builtin("dump", "'a -> 'a"),
        Builtin("delay", "real -> 'a -> 'a", 2),
        Builtin("with_scratch", "int -> (list qbit * 'a -> list qbit * 'a) -> 'a -> 'a", 3),
        *map(of_gate, [*GATES.values(), U]),
    )
}
BUILTINS |= {"CNOT": BUILTINS[CX.name], "π": BUILTINS["pi"]}
SHORTCUTS = {
    builtin.name: builtin
    for builtin in (
        Builtin("_pick", "list int -> int -> list 'a -> (list 'a * list 'a) + list 'a", 3),
        Builtin("_put", "list 'a -> list 'a -> list 'a", 2),
        Builtin("_pick_two", "int * int -> list 'a -> (('a * 'a) * list 'a) + list 'a", 2),
        Builtin("_put_two", "list 'a -> 'a * 'a -> list 'a", 2),
        Builtin("_letters", "list int -> (int * list int * list int) + unit"),
    )
}
"""The library's fast paths for lists (`machine/positions.py`). Each may always return `inr` for the slow path."""

CHANNELS = {
    builtin.name: builtin
    for builtin in (
        *(Builtin(name, "real -> qbit -> qbit", 2) for name in ("_bit_flip", "_phase_flip", "_depolarize", "_damp")),
        Builtin("_depolarize2", "real -> qbit * qbit -> qbit * qbit", 2),
        Builtin("_pauli_channel", "real -> real -> real -> qbit -> qbit", 4),
        Builtin("_pauli_channel2", "real -> " * 15 + "qbit * qbit -> qbit * qbit", 16),
    )
}
"""The channels on qubits. The library checks their probabilities."""

FOR_THE_LIBRARY = {
    builtin.name: builtin
    for builtin in (
        *SHORTCUTS.values(),
        *CHANNELS.values(),
        of_gate(AND).replace(name="_and"),
        Builtin("_tick", "unit -> real"),
        Builtin("_ahead", "int -> unit"),
        Builtin("_stays_open", "real -> bit"),
        Builtin("_flip", "real -> bit"),
        Builtin("_idle", "'a -> 'a"),
        Builtin("_noiseless", "('a -> 'b) -> 'a -> 'b", 2),
        Builtin("_discard", "unit -> unit"),
        Builtin("_detector", "list real -> bit -> unit", 2),
        Builtin("_corrected", "bit -> bit"),
    )
}
"""The built-ins that only the library's own text can name."""


WITH_MESSAGES = {"fail": "list 'a -> 'b", "trace": "list 'a -> unit"}
"""The built-ins that a text follows, and their types after it."""


def with_message(name: str, message: str, *, shows_values: bool = False) -> Builtin:
    return Builtin(name, WITH_MESSAGES[name], message=message, shows_values=shows_values)
