"""Writes Qiskit's angles and classical expressions as OpenQASM. Only numbers and generated names reach that text."""

from __future__ import annotations

import ast
import math
from collections.abc import Mapping, Sequence
from typing import Any

from qiskit.circuit import ClassicalRegister, Clbit, Parameter, ParameterExpression
from qiskit.circuit.classical import expr, types

from qlc.front.foreign.errors import Untranslatable

_SIGNS = {ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/", ast.Pow: "**"}
_FUNCTIONS = ("sin", "cos", "tan", "asin", "acos", "atan", "exp", "log", "abs")
_OPERATORS = {
    "BIT_NOT": "~",
    "LOGIC_NOT": "!",
    "NEGATE": "-",
    "LOGIC_AND": "&&",
    "LOGIC_OR": "||",
    "BIT_AND": "&",
    "BIT_OR": "|",
    "BIT_XOR": "^",
    "SHIFT_LEFT": "<<",
    "SHIFT_RIGHT": ">>",
    "EQUAL": "==",
    "NOT_EQUAL": "!=",
    "LESS": "<",
    "LESS_EQUAL": "<=",
    "GREATER": ">",
    "GREATER_EQUAL": ">=",
    "ADD": "+",
    "SUB": "-",
    "MUL": "*",
    "DIV": "/",
}


def real(value: Any, names: Mapping[Any, str]) -> str:
    """Write a number or a parameter expression. `names` has a name for each parameter, and may for a whole angle."""
    if isinstance(value, ParameterExpression) and value.parameters:
        if isinstance(value, Parameter):
            return f"float({names[value]})"
        plain = value.subs({each: Parameter(f"_{names[each]}") for each in value.parameters})
        try:
            return _formula(ast.parse(str(plain), mode="eval").body)
        except SyntaxError:
            raise Untranslatable(f"{value!s:.40} is no real number") from None
    try:
        number = complex(value)
    except TypeError:
        number = complex("nan")
    if number.imag or not math.isfinite(number.real):
        raise Untranslatable(f"{value!s:.40} is no real number")
    return repr(number.real)


def _formula(node: ast.expr) -> str:
    match node:
        case ast.Constant(value):
            return real(value, {})
        case ast.Name(name) if name.startswith("_"):
            return f"float({name[1:]})"
        case ast.UnaryOp(ast.USub(), operand):
            return f"(-{_formula(operand)})"
        case ast.BinOp(left, sign, right) if type(sign) in _SIGNS:
            return f"({_formula(left)} {_SIGNS[type(sign)]} {_formula(right)})"
        case ast.Call(ast.Name(name), [operand]) if name in _FUNCTIONS:
            return f"{name}({_formula(operand)})"
    raise Untranslatable(f"an angle has `{ast.unparse(node):.40}`")


def duration(length: Any, unit: str, names: Mapping[Any, str]) -> str:
    if unit == "expr":
        return expression(length, names)
    one = "0.001ns" if unit == "ps" else f"1{unit}"
    text = real(length, names)
    return f"{text}{unit}" if text[0].isdigit() and unit != "ps" else f"({text} * {one})"


def type_name(type_: Any) -> str:
    names = {types.Bool: "bool", types.Float: "float", types.Duration: "duration"}
    return f"uint[{type_.width}]" if type_.kind is types.Uint else names[type_.kind]


def joined(bits: Sequence[str]) -> str:
    """Write some bits of one register, which are given as `c[3]`, as one operand."""
    register = bits[0].partition("[")[0]
    return f"{register}[{{{', '.join(bit[len(register) + 1 : -1] for bit in bits)}}}]"


def condition(test: Any, names: Mapping[Any, str]) -> str:
    """Write an expression, or the pair of a bit or a register and a value."""
    return f"{expression(test[0], names)} == {int(test[1])}" if isinstance(test, tuple) else expression(test, names)


def place(node: Any, names: Mapping[Any, str]) -> str:
    """Write what can be assigned to."""
    match node:
        case expr.Var(var=owner) if not node.standalone:
            return place(owner, names)
        case expr.Index(target=target, index=index):
            return f"{place(target, names)}[{expression(index, names)}]"
        case ClassicalRegister():
            return joined([names[bit] for bit in node]) if len(node) else "0"
        case Clbit() | expr.Var() | expr.Stretch():
            return names[node]
    return expression(node, names)


def expression(node: Any, names: Mapping[Any, str]) -> str:
    """Write a classical expression. In Qiskit each operation on a `Uint` wraps, so each is cast."""
    match node:
        case expr.Value(value=value) if node.type.kind is types.Duration:
            return duration(value.value(), value.unit(), names)
        case expr.Value(value=value):
            text = (
                real(value, {}) if node.type.kind is types.Float else hex(value) if value > 1 << 64 else str(int(value))
            )
            return text if node.type.kind is types.Float else f"{type_name(node.type)}({text})"
        case expr.Cast(operand=operand):
            return f"{type_name(node.type)}({expression(operand, names)})"
        case expr.Unary(op=op, operand=operand):
            text = f"({_OPERATORS[op.name]}{expression(operand, names)})"
        case expr.Binary(op=op, left=left, right=right):
            text = f"({expression(left, names)} {_OPERATORS[op.name]} {expression(right, names)})"
        case ClassicalRegister() | Clbit() | expr.Var() | expr.Stretch() | expr.Index():
            return place(node, names)
        case _:
            raise Untranslatable(f"it has the expression {node!s:.40}")
    return f"{type_name(node.type)}{text}" if node.type.kind is types.Uint else text
