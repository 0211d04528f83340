"""The operators and built-in functions of OpenQASM, on the types of `values.py`."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial

from qlc.front.openqasm.code import Atom, Code, is_known
from qlc.front.openqasm.values import (
    BIT,
    BOOL,
    COMPLEX,
    DURATION,
    FLOAT,
    INT,
    UINT,
    UINT_WIDTH,
    Type,
    Value,
    as_bit,
    as_bits,
    as_complex,
    as_int,
    as_real,
    converted,
    in_one_unit,
    parts,
    wrapped,
)
from qlc_runtime.base.errors import Error

_MIRRORED = {">": "<", ">=": "<="}


def unary(code: Code, operator: str, value: Value) -> Value:
    type_ = value.type
    if operator == "!" or (operator == "~" and type_.is_bit):
        return Value(BOOL if operator == "!" else type_, code.negation(as_bit(code, value)))
    if operator == "~" and type_.width and type_.kind != "int":
        return _of_bits(code, type_, [code.negation(bit) for bit in as_bits(code, value)])
    if operator == "~" and type_.is_whole:
        return Value(INT, code.operation("-", -1, as_int(code, value)))
    if operator == "~":
        raise _undefined(code, operator, value)
    if operator == "-" and type_ == FLOAT:
        return Value(type_, code.operation("negate", value.atom))
    return binary(code, "*", value, Value(INT, -1 if operator == "-" else 1))


def binary(code: Code, operator: str, a: Value, b: Value) -> Value:
    """Apply any operator but `&&` and `||`. Whole numbers wrap only when they are stored, and angles at once."""
    kinds = {a.type.kind, b.type.kind}
    if operator == "++":
        return _concatenated(code, a, b)
    if operator in ("==", "!=", "<", "<=", ">", ">="):
        return Value(BOOL, _compared(code, operator, a, b))
    if operator in ("&", "|", "^"):
        return _bitwise(code, operator, a, b)
    if operator in ("<<", ">>"):
        return _shifted(code, operator, a, b)
    if "duration" in kinds:
        return _on_durations(code, operator, a, b)
    if "complex" in kinds:
        return Value(COMPLEX, _on_complex(code, operator, as_complex(code, a), b))
    if "angle" in kinds and (angle := _on_angles(code, operator, a, b)):
        return angle
    if a.type.is_whole and b.type.is_whole:
        return _on_whole_numbers(code, operator, a, b)
    if operator == "**":
        return Value(FLOAT, _real_power(code, as_real(code, a), b))
    x, y = as_real(code, a), as_real(code, b)
    if operator == "%":
        times = as_int(code, Value(FLOAT, code.operation("/", x, y)))
        operator, y = "-", code.operation("*", y, code.operation("real", times))
    return Value(FLOAT, code.operation(operator, x, y))


def _undefined(code: Code, name: str, *operands: Value) -> Error:
    return code.error(f"`{name}` is not defined for {' and '.join(f'`{each.type}`' for each in operands)}")


def _of_bits(code: Code, type_: Type, bits: list[Atom]) -> Value:
    if type_.is_bit or type_.kind == "angle":
        return Value(type_, bits[0] if type_.is_bit else _number(code, bits))
    return Value(Type(type_.kind, len(bits)), bits)


def _on_whole_numbers(code: Code, operator: str, a: Value, b: Value) -> Value:
    x, y, are_natural = as_int(code, a), as_int(code, b), a.is_natural and b.is_natural
    type_ = UINT if are_natural and operator != "-" else INT
    if operator == "**" and is_known(y) and y < 0:
        return Value(FLOAT, code.operation("^", code.operation("real", x), y))
    result = code.operation({"**": "^", "/": "div", "%": "mod"}.get(operator, operator), x, y)
    if operator in ("/", "%") and not are_natural:  # The language rounds down, and OpenQASM towards 0.
        rest = result if operator == "%" else code.operation("mod", x, y)
        signs_differ = code.operation("xor", code.operation("<", x, 0), code.operation("<", y, 0))
        other = code.operation("-", result, y if operator == "%" else -1)
        result = code.choice(code.all_of([signs_differ, code.operation("!=", rest, 0)]), other, result)
    return Value(type_, result)


def _real_power(code: Code, base: Atom, exponent: Value) -> Atom:
    if exponent.type.is_whole:
        return code.operation("^", base, as_int(code, exponent))
    power = as_real(code, exponent)
    if is_known(power) and power.is_integer():
        return code.operation("^", base, int(power))
    if is_known(base) and base > 0:
        return code.operation("exp", code.operation("*", power, code.operation("log", base)))
    return code.call("_real_power", base, power)


def _widest_angle(*operands: Value) -> Type:
    return Type("angle", max(each.type.size or 0 for each in operands if each.type.kind == "angle"))


def _on_angles(code: Code, operator: str, a: Value, b: Value) -> Value | None:
    """Return the result in fixed point, or None if it is that of reals."""
    widest = _widest_angle(a, b)
    if operator in ("+", "-") or (operator == "/" and a.type.kind == b.type.kind):
        x, y = converted(code, a, widest), converted(code, b, widest)
        if operator == "/":
            return Value(UINT, code.operation("div", x, y))
    elif (operator == "*" and a.type.is_whole) or (operator in ("*", "/") and b.type.is_whole):
        x, y = as_int(code, a), as_int(code, b)
    else:
        return None
    return Value(widest, wrapped(code, code.operation("div" if operator == "/" else operator, x, y), widest.size or 0))


def _on_durations(code: Code, operator: str, a: Value, b: Value) -> Value:
    do = partial(code.operation, operator)
    if a.type == b.type and operator == "/":
        return Value(FLOAT, do(*in_one_unit(code, a.atom, b.atom)))
    if a.type == b.type and operator in ("+", "-"):
        return Value(DURATION, tuple(map(do, parts(code, a.atom), parts(code, b.atom))))
    if a.type != b.type and (operator == "*" or (operator == "/" and a.type == DURATION)):
        duration, factor = (a, as_real(code, b)) if a.type == DURATION else (b, as_real(code, a))
        return Value(DURATION, tuple(do(part, factor) for part in parts(code, duration.atom)))
    raise _undefined(code, operator, a, b)


def _on_complex(code: Code, operator: str, z: tuple[Atom, Atom], other: Value) -> Atom:
    do, (a, b), (c, d) = code.operation, z, as_complex(code, other)
    if operator in ("+", "-"):
        return do(operator, a, c), do(operator, b, d)
    if operator == "*":
        return do("-", do("*", a, c), do("*", b, d)), do("+", do("*", a, d), do("*", b, c))
    if operator == "/":
        norm = do("+", do("*", c, c), do("*", d, d))
        return _on_complex(code, "*", z, Value(COMPLEX, (do("/", c, norm), do("/", do("negate", d), norm))))
    if operator == "**":
        return code.call("_complex_power", z, (c, d))
    raise _undefined(code, operator, Value(COMPLEX, z), other)


def _compared(code: Code, operator: str, a: Value, b: Value) -> Atom:
    if operator in _MIRRORED:
        operator, a, b = _MIRRORED[operator], b, a
    kinds, x, y = {a.type.kind, b.type.kind}, a.atom, b.atom
    if operator in ("==", "!=") and (width := _common_width(a, b)) is not None:
        pairs = zip(as_bits(code, a, width), as_bits(code, b, width), strict=True)
        differ = code.all_of([_on_bits(code, "^", *pair) for pair in pairs], of_any=True)
        return differ if operator == "!=" else code.negation(differ)
    if a.type.is_whole and b.type.is_whole:
        x, y = as_int(code, a), as_int(code, b)
    elif "complex" in kinds and operator in ("==", "!="):
        x, y = as_complex(code, a), as_complex(code, b)
    elif "angle" in kinds:
        widest = _widest_angle(a, b)
        x, y = converted(code, a, widest), converted(code, b, widest)
    elif kinds == {"duration"}:
        x, y = in_one_unit(code, x, y)
    else:
        x, y = as_real(code, a), as_real(code, b)
    return code.operation(operator, x, y)


def _common_width(a: Value, b: Value) -> int | None:
    """Return a width that holds two whole numbers, if each is bits already or is a constant."""
    widths = []
    for type_, atom in (a, b):
        if type_.is_whole and (type_.is_bit or type_.kind == "bits" or type(atom) is list):
            widths.append(type_.width or 0)
        elif type_.is_whole and is_known(atom):
            widths.append(atom.bit_length())
        else:
            return None
    return max(widths) + (not (a.is_natural and b.is_natural))


def _on_bits(code: Code, operator: str, a: Atom, b: Atom) -> Atom:
    if operator != "^":
        return code.all_of([a, b], of_any=operator == "|")
    return b if a is False else a if b is False else code.operation("xor", a, b)


def _bitwise(code: Code, operator: str, a: Value, b: Value) -> Value:
    if a.type.is_bit and b.type.is_bit:
        return Value(BIT, _on_bits(code, operator, a.atom, b.atom))
    if not all(each.type.is_whole or each.type.kind == "angle" for each in (a, b)):
        raise _undefined(code, operator, a, b)
    widths = [each.type.width or (each.atom.bit_length() if is_known(each.atom) else None) for each in (a, b)]
    natural = [each.is_natural or each.type.kind == "angle" for each in (a, b)]
    if None not in widths and all(natural):
        width = max(1, *(each or 0 for each in widths))
        pairs = zip(as_bits(code, a, width), as_bits(code, b, width), strict=True)
        kind = next((kind for kind in ("angle", "bits") if kind in (a.type.kind, b.type.kind)), "uint")
        bits = [_on_bits(code, operator, *pair) for pair in pairs]
        type_ = Type(kind, width)
        has_a_width = (a.type.width and b.type.width) or width in (a.type.size, b.type.size)
        return _of_bits(code, type_, bits) if has_a_width or kind == "angle" else Value(UINT, _number(code, bits))
    x, y = as_int(code, a), as_int(code, b)
    if is_known(x) and is_known(y):
        return Value(INT, {"&": x & y, "|": x | y, "^": x ^ y}[operator])
    both = code.call("_and_of_bits", x, y)  # x + y counts the common bits twice.
    rest = code.operation("-", code.operation("+", x, y), code.operation("*", both, 1 + (operator == "^")))
    return Value(UINT if all(natural) else INT, both if operator == "&" else rest)


def _number(code: Code, bits: list[Atom]) -> Atom:
    return as_int(code, Value(Type("bits", len(bits)), bits))


def _shifted(code: Code, operator: str, a: Value, b: Value) -> Value:
    type_, places = a.type, as_int(code, b)
    if not (b.type.is_whole and (type_.is_whole or type_.kind == "angle")):
        raise _undefined(code, operator, a, b)
    if type_.kind == "bits" and is_known(places) and places >= 0:
        bits = list(as_bits(code, a))
        padding = [False] * min(places, len(bits))
        return Value(type_, (padding + bits)[: len(bits)] if operator == "<<" else bits[places:] + padding)
    number = code.operation("*" if operator == "<<" else "div", as_int(code, a), code.operation("^", 2, places))
    if type_.kind not in ("bits", "uint", "angle") or not type_.size:
        return Value(UINT if a.is_natural else INT, number)
    kept = Value(Type("uint", type_.size), wrapped(code, number, type_.size) if operator == "<<" else number)
    return Value(type_, list(as_bits(code, kept)) if type_.kind == "bits" else kept.atom)


def _concatenated(code: Code, a: Value, b: Value) -> Value:
    a, b = (Value(Type(f"{x.type.kind}s", 1), [x.atom]) if x.type.kind in ("bit", "qubit") else x for x in (a, b))
    first, second = a.type.size, b.type.size
    is_alike = (a.type.kind, a.type.element) == (b.type.kind, b.type.element)
    if not is_alike or a.type.kind not in ("bits", "qubits", "array") or first is None or second is None:
        raise _undefined(code, "++", a, b)
    code.spend(first + second)
    return Value(a.type._replace(size=first + second), [*code.items(a.atom, first), *code.items(b.atom, second)])


def _of_a_real(name: str, code: Code, value: Value) -> Value:
    if value.type == COMPLEX and name in ("exp", "sqrt"):
        z = as_complex(code, value)
        return Value(
            COMPLEX, code.call("_complex_exp", z) if name == "exp" else code.call("_complex_power", z, (0.5, 0.0))
        )
    result = code.operation(name, as_real(code, value))
    return Value(FLOAT, code.operation("real", result) if name == "floor" else result)


def _ceiling(code: Code, value: Value) -> Value:
    below = _of_a_real("floor", code, Value(FLOAT, code.operation("negate", as_real(code, value))))
    return Value(FLOAT, code.operation("-", 0.0, below.atom))


def _size(code: Code, value: Value) -> Value:
    if value.type == COMPLEX:
        x, y = (code.operation("*", part, part) for part in as_complex(code, value))
        return Value(FLOAT, code.operation("sqrt", code.operation("+", x, y)))
    type_, number = (INT, as_int(code, value)) if value.type.is_whole else (FLOAT, as_real(code, value))
    is_negative = code.operation("<", number, 0 if type_ == INT else 0.0)
    return Value(type_, code.choice(is_negative, code.operation("negate", number), number))


def _popcount(code: Code, value: Value) -> Value:
    total = 0
    for bit in as_bits(code, value, value.type.width or UINT_WIDTH):
        total = code.operation("+", total, code.choice(bit, 1, 0))
    return Value(UINT, total)


def _rotated(direction: int, code: Code, value: Value, distance: Value) -> Value:
    bits: Sequence[Atom] = as_bits(code, value)
    right = code.operation("mod", code.operation("*", as_int(code, distance), direction), len(bits) or 1)
    moved = [*bits[right:], *bits[:right]] if is_known(right) else code.call("_rotated", right, bits)
    return _of_bits(code, value.type, list(code.items(moved, len(bits))))


_SPELLINGS = {"arcsin": "asin", "arccos": "acos", "arctan": "atan", "ln": "log"}
_SPELLINGS |= {name: name for name in (*_SPELLINGS.values(), "sin", "cos", "tan", "exp", "sqrt", "floor")}
FUNCTIONS: dict[str, tuple[int, Callable[..., Value]]] = {
    **{theirs: (1, partial(_of_a_real, ours)) for theirs, ours in _SPELLINGS.items()},
    "ceiling": (1, _ceiling),
    "abs": (1, _size),
    "real": (1, lambda code, z: Value(FLOAT, as_complex(code, z)[0])),
    "imag": (1, lambda code, z: Value(FLOAT, as_complex(code, z)[1])),
    "popcount": (1, _popcount),
    "rotl": (2, partial(_rotated, -1)),
    "rotr": (2, partial(_rotated, 1)),
    "mod": (2, lambda code, a, b: binary(code, "%", a, b)),
    "pow": (2, lambda code, a, b: binary(code, "**", a, b)),
}
"""The built-in functions, each with its number of arguments."""
