"""Translates Qiskit's angles and conditions into `.ql` text. Only numbers and generated names reach that text."""

from __future__ import annotations

import ast
import math
import re
from collections.abc import Mapping
from typing import Any

from qiskit.circuit import Clbit, Parameter, ParameterExpression
from qiskit.circuit.classical import expr, types

from qlc.front.foreign.functions import Untranslatable

_SIGNS = {ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/"}
_FUNCTIONS = ("sin", "cos", "tan", "asin", "acos", "atan", "exp", "log", "abs")
_LOGIC = {"AND": "&&", "OR": "||", "XOR": "xor"}
_RELATIONS = {"EQUAL": "==", "NOT_EQUAL": "!=", "LESS": "<", "LESS_EQUAL": "<=", "GREATER": ">", "GREATER_EQUAL": ">="}


def real(value: Any, names: Mapping[Any, str]) -> str:
    """Translate a number or a parameter expression. `names` has the name of each parameter of the circuit."""
    if isinstance(value, ParameterExpression) and value.parameters:
        plain = value.subs({each: Parameter(f"_{names[each]}") for each in value.parameters})
        return _formula(ast.parse(str(plain), mode="eval").body)
    try:
        number = complex(value)
    except TypeError:
        number = complex("nan")
    if number.imag or not math.isfinite(number.real):
        raise Untranslatable(f"{value!s:.40} is no real number")
    return f"({number.real!r})" if math.copysign(1, number.real) < 0 else repr(number.real)


def _formula(node: ast.expr) -> str:
    match node:
        case ast.Constant(value):
            return real(value, {})
        case ast.Name(name) if name.startswith("_"):
            return name[1:]
        case ast.UnaryOp(ast.USub(), operand):
            return f"(-{_formula(operand)})"
        case ast.BinOp(left, ast.Pow(), right) if whole := re.fullmatch(r"(-?\d+)(\.0)?", ast.unparse(right)):
            return f"({_formula(left)} ^ ({whole[1]}))"
        case ast.BinOp(left, ast.Pow(), right):
            return f"(exp ({_formula(right)} * log {_formula(left)}))"
        case ast.BinOp(left, sign, right) if type(sign) in _SIGNS:
            return f"({_formula(left)} {_SIGNS[type(sign)]} {_formula(right)})"
        case ast.Call(ast.Name(name), [operand]) if name in _FUNCTIONS:
            return f"({name} {_formula(operand)})"
    raise Untranslatable(f"an angle has `{ast.unparse(node):.40}`")


def condition(test: Any, bits: Mapping[Any, str]) -> str:
    """Translate a Qiskit condition: an expression, or a pair of a bit or a register and a value."""
    if not isinstance(test, tuple):
        (text,) = digits(test, bits)
        return text
    return equals(test[0], test[1], bits)


def equals(target: Any, value: int, bits: Mapping[Any, str]) -> str:
    found = digits(target, bits)
    tests = [bit if value >> place & 1 else f"not {bit}" for place, bit in enumerate(found)]
    return "(0 : bit)" if value >> len(found) else f"({' && '.join(tests) or '1'})"


def digits(node: Any, bits: Mapping[Any, str]) -> list[str]:
    """Return an expression for each bit of a classical value, the least significant first."""
    match node:
        case Clbit():
            return [bits[node]]
        case expr.Var(var=owner) if not node.standalone:
            return digits(owner, bits)
        case expr.Value(value=int(value)):
            return [f"({value >> place & 1} : bit)" for place in range(getattr(node.type, "width", 1))]
        case expr.Cast(operand=operand, type=types.Bool() | types.Uint()):
            found, width = digits(operand, bits), getattr(node.type, "width", None)
            return [*found, *["(0 : bit)"] * width][:width] if width else [f"({' || '.join(found)})"]
        case expr.Index(target=target, index=expr.Value(value=index)):
            return [digits(target, bits)[index]]
        case expr.Unary(op=op, operand=operand) if op.name.endswith("_NOT"):
            return [f"(not {bit})" for bit in digits(operand, bits)]
        case expr.Binary(op=op, left=left, right=right) if op.name in _RELATIONS:
            a, b = (f"to_int [{', '.join(digits(side, bits)[::-1])}]" for side in (left, right))
            return [f"({a} {_RELATIONS[op.name]} {b})"]
        case expr.Binary(op=op, left=left, right=right) if sign := _LOGIC.get(op.name.partition("_")[2]):
            return [f"({a} {sign} {b})" for a, b in zip(digits(left, bits), digits(right, bits), strict=True)]
        case expr.Expr():
            raise Untranslatable("it computes with classical variables or arithmetic")
    return [bits[bit] for bit in node]
