"""The types of OpenQASM, how the language represents their values, and the casts between them.

| Type | Representation |
|---|---|
| `bit`, `bool` | a bit |
| `bit[n]`, arrays | a list, with item 0 first |
| `int`, `uint` | an int, or inside an expression the list of its bits |
| `angle[n]` | an int that counts the 2^n parts of a turn |
| `float` | a real |
| `duration` | a pair of reals: so many seconds, and so many `dt` |
| `complex` | a pair of reals |
| `qubit`, `qubit[n]` | a position among the qubits of the routine, or a list of them |
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

from qlc.front.core.declared import Annotation
from qlc.front.openqasm.code import Atom, Code, is_known
from qlc_runtime.base.errors import Error

ANGLE_WIDTH, UINT_WIDTH = 52, 64
"""The widths of an `angle` and a `uint` that do not state theirs."""


class Type(NamedTuple):
    kind: str
    """The name of the type, but `bits` for `bit[n]` and `qubits` for `qubit[n]`."""
    size: int | None = None
    element: Type | None = None

    def __str__(self) -> str:
        if self.element:
            return f"array[{self.element}, {'...' if self.size is None else self.size}]"
        return self.kind.removesuffix("s") + ("" if self.size is None else f"[{self.size}]")

    @property
    def is_quantum(self) -> bool:
        return self.kind in ("qubit", "qubits")

    @property
    def is_bit(self) -> bool:
        return self.kind in ("bit", "bool")

    @property
    def is_whole(self) -> bool:
        return self.kind in ("bit", "bool", "bits", "int", "uint")

    @property
    def width(self) -> int | None:
        """The number of bits, if the type is made of so many."""
        return 1 if self.is_bit else self.size if self.kind in ("bits", "int", "uint", "angle") else None


BIT, BOOL, INT, UINT, FLOAT, COMPLEX, DURATION, QUBIT, VOID = map(
    Type, ("bit", "bool", "int", "uint", "float", "complex", "duration", "qubit", "void")
)


class Value(NamedTuple):
    type: Type
    atom: Atom

    @property
    def is_natural(self) -> bool:
        """Whether the value is a whole number that cannot be negative."""
        return self.type.is_whole and (self.type.kind != "int" or (is_known(self.atom) and self.atom >= 0))


def zero(code: Code, type_: Type) -> Atom:
    """Return the value of a variable that nothing has set."""
    if type_.kind in ("bits", "array"):
        code.spend(count := type_.size or 0)
        return [zero(code, type_.element or BIT) for _ in range(count)]
    if type_ in (COMPLEX, DURATION):
        return 0.0, 0.0
    return {"bit": False, "bool": False, "float": 0.0, "void": ()}.get(type_.kind, 0)


def annotation(code: Code, type_: Type) -> Annotation:
    """Return the type that an input or an output has in the language."""
    if type_.kind in ("bits", "array"):
        return code.type("list", annotation(code, type_.element or BIT))
    if type_ == COMPLEX:
        return code.type("*", code.type("real"), code.type("real"))
    return code.type("bit" if type_.is_bit else "int" if type_.is_whole else "real")


def as_bit(code: Code, value: Value) -> Atom:
    """Return whether a value is not 0."""
    type_, atom = value
    if type_.is_bit:
        return atom
    if type_.is_whole and (type_.kind == "bits" or type(atom) is list):
        return code.all_of(as_bits(code, value), of_any=True)
    if type_.is_whole or type_.kind in ("angle", "float"):
        return code.operation("!=", atom, zero(code, type_))
    raise _mismatch(code, type_, BOOL)


def as_bits(code: Code, value: Value, width: int | None = None) -> Sequence[Atom]:
    """Return the bits of a value, in two's complement, cut or extended to a width. By default that is its own."""
    type_, atom = value
    width = type_.width if width is None else width
    if width is None or not (type_.is_whole or type_.kind == "angle"):
        raise code.error(f"a value of type `{type_}` has no bits to take", "give it a width, as in `uint[8]`")
    code.spend(width)
    if type_.is_bit or type_.kind == "bits" or type(atom) is list:
        bits = [atom] if type_.is_bit else code.items(atom, type_.size or 0)
        return [*bits[:width], *[bits[-1] if type_.kind == "int" else False] * (width - len(bits))]
    shifted = (code.operation("div", atom, 1 << place) if place else atom for place in range(width))
    return [code.operation("==", code.operation("mod", each, 2), 1) for each in shifted]


def as_int(code: Code, value: Value) -> Atom:
    """Return a whole number. A real is cut towards 0, and an angle gives its count of parts of a turn."""
    type_, atom = value
    if type_.is_bit or type_.kind == "bits" or (type(atom) is list and type_.width):
        bits, total = as_bits(code, value), 0
        for place, bit in enumerate(bits):
            weight = -(1 << place) if type_.kind == "int" and place == len(bits) - 1 else 1 << place
            part = code.choice(bit, weight, 0)
            total = code.operation("+", total, part) if total and part else total or part
        return total
    if type_ == FLOAT:
        is_negative = code.operation("<", atom, 0.0)
        size = code.operation("floor", code.choice(is_negative, code.operation("negate", atom), atom))
        return code.choice(is_negative, code.operation("negate", size), size)
    if type_.kind in ("int", "uint", "angle"):
        return atom
    raise _mismatch(code, type_, INT)


def as_real(code: Code, value: Value) -> Atom:
    type_ = value.type
    if type_ == FLOAT:
        return value.atom
    if not (type_.is_whole or type_.kind == "angle"):
        raise _mismatch(code, type_, FLOAT)
    real = code.operation("real", as_int(code, value))
    return real if type_.is_whole else code.operation("*", real, math.ldexp(math.tau, -(type_.size or 0)))


def as_complex(code: Code, value: Value) -> tuple[Atom, Atom]:
    return parts(code, value.atom) if value.type == COMPLEX else (as_real(code, value), 0.0)


def parts(code: Code, pair: Atom) -> tuple[Atom, Atom]:
    first, second = pair if type(pair) is tuple else code.unpack(pair, ["", ""])
    return first, second


def in_one_unit(code: Code, a: Atom, b: Atom) -> tuple[Atom, Atom]:
    """Return two durations as reals. Seconds and `dt` can be mixed only if there is a device."""
    a, b = parts(code, a), parts(code, b)
    if a[1] == b[1] == 0:
        return a[0], b[0]
    return parts(code, code.call("_in_one_unit", a, b))


def wrapped(code: Code, number: Atom, width: int) -> Atom:
    return code.operation("mod", number, 1 << width)


def cast(code: Code, value: Value, to: Type) -> Value:
    """Cast a value, as `to(value)` does. A number that comes from bits stays bits, since they are often compared."""
    is_reread = value.type.kind == "bits" or (value.type.kind == "uint" and to.kind == "int" and to.size)
    if to.kind in ("int", "uint") and is_reread and value.type.size:
        bits = list(as_bits(code, value, to.size))
        return Value(Type(to.kind if to.size else "uint", len(bits)), bits)
    return Value(to, converted(code, value, to))


def converted(code: Code, value: Value, to: Type) -> Atom:
    """Return a value as a variable of another type stores it."""
    type_, atom = value
    match to.kind:
        case "bool":
            return as_bit(code, value)
        case "bit" if type_.width == 1 or (type_.is_whole and type_.kind != "bits"):
            if is_known(atom) and atom not in (0, 1):
                raise code.error(f"a bit cannot hold {atom}")
            return as_bits(code, value, 1)[0]
        case "bits" if type_ == to:
            return atom
        case "bits" if type_.kind != "bits" and (type_.is_whole or type_.width == to.size):
            return list(as_bits(code, value, to.size))
        case "int" if type_.kind != "angle":
            return as_int(code, value)
        case "uint" if type_.kind != "angle":
            fits = value.is_natural and (not to.size or (type_.kind != "int" and (type_.width or math.inf) <= to.size))
            return as_int(code, value) if fits else wrapped(code, as_int(code, value), to.size or UINT_WIDTH)
        case "angle":
            return _as_angle(code, value, to.size or ANGLE_WIDTH)
        case "float":
            return as_real(code, value)
        case "complex":
            return as_complex(code, value)
        case "duration" if type_ == DURATION:
            return atom
        case "array" if type_.element and to.element and to.size in (None, type_.size):
            if is_stored_alike(type_.element, to.element):
                return atom
            if type_.size is not None:
                items = code.items(atom, type_.size)
                return [converted(code, Value(type_.element, item), to.element) for item in items]
    raise _mismatch(code, type_, to)


def is_stored_alike(type_: Type, to: Type) -> bool:
    if type_.element and to.element:
        return to.size in (None, type_.size) and is_stored_alike(type_.element, to.element)
    return type_ == to or type_.kind == to.kind == "int"


def _as_angle(code: Code, value: Value, width: int) -> Atom:
    type_ = value.type
    if type_.kind == "angle" or type_ == Type("bits", width):
        count, spare = as_int(code, value), width - (type_.size or 0)
        return code.operation("*" if spare > 0 else "div", count, 1 << abs(spare)) if spare else count
    turns = code.operation("/", as_real(code, value), math.tau)
    scaled = code.operation("*", turns, code.operation("^", 2.0, width))
    return wrapped(code, code.operation("floor", code.operation("+", scaled, 0.5)), width)


def _mismatch(code: Code, found: Type, wanted: Type) -> Error:
    help = "measure it first, as in `bit b = measure q;`" if found.is_quantum else ""
    return code.error(f"this has type `{found}`, which cannot become `{wanted}`", help)
