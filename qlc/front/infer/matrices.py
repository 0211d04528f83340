"""Evaluates the matrix of a `gate` declaration, and makes sure that it is unitary."""

from __future__ import annotations

import cmath
import math
import operator
from collections.abc import Callable, Mapping, Sequence

from qlc.front.core import terms as t
from qlc.front.infer.scope import require_distinct
from qlc_runtime.base.errors import Error
from qlc_runtime.base.trampoline import Trampoline, each, run_trampoline
from qlc_runtime.ir.gates import Family, GateKind, Matrix, declared

_Function = Callable[..., complex]
_MAX_QUBITS = 6
_TOLERANCE = 1e-6
_CONSTANTS = {"i": 1j, "pi": math.pi + 0j, "π": math.pi + 0j}
_FUNCTIONS: dict[str, _Function] = {"sqrt": cmath.sqrt, "exp": cmath.exp, "sin": cmath.sin, "cos": cmath.cos}
_OPERATORS: dict[str, _Function] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "^": operator.pow,
    "negate": lambda number: 0 - number,  # `-number` would give -1 a negative zero, and its root the wrong sign
}
_HELP = "an entry is made of numbers, `i`, `pi`, `+ - * / ^`, `sqrt`, `exp`, `sin` and `cos`"


def gate_of(definition: t.GateDefinition) -> GateKind:
    """Return the declared gate. One with parameters is checked for each set of values, as only some may be unitary."""
    term, name = definition.matrix, definition.binder.name
    rows = [_items(row) for row in _items(term)]
    if not is_square(rows):
        raise Error("not-unitary", "the matrix of a gate must be square, with 2, 4, 8, ... rows", term.span)
    if len(rows) > 1 << _MAX_QUBITS:
        raise Error("limit", f"a declared gate acts on at most {_MAX_QUBITS} qubits", term.span)
    if not definition.parameters:
        return declared(name, _unitary(term, {}))
    names = _parameter_names(definition.parameters)
    for entry in (entry for row in rows for entry in row):
        run_trampoline(constant(entry, dict.fromkeys(names, 0), evaluates=False))

    def matrix(*values: float) -> Matrix:
        return _unitary(term, dict(zip(names, map(complex, values), strict=True)))

    return Family(name, "", len(rows).bit_length() - 1, matrix, len(names))


def _parameter_names(parameters: Sequence[t.Pattern]) -> list[str]:
    for parameter in parameters:
        if not isinstance(parameter, t.Binder):
            help = "each is a real, as in `gate G a b = [[...]]`"
            raise Error("syntax", "a parameter of a gate is a plain name", parameter.span, help=help)
    binders = [binder for parameter in parameters for binder in t.binders(parameter)]
    require_distinct(binders, "a parameter twice", "give each parameter its own name")
    return [binder.name for binder in binders]


def _unitary(term: t.Term, values: Mapping[str, complex]) -> Matrix:
    rows, worst = entries(term, values), 0.0
    for i, row in enumerate(rows):
        for j in range(i + 1):
            product = _inner(rows[j], row)
            defect = math.hypot(product.real - (i == j), product.imag)
            if not defect <= _TOLERANCE:
                why = f"rows {j + 1} and {i + 1} are not orthogonal"
                if i == j:
                    why = f"row {i + 1} has length {math.sqrt(product.real):.7g}, not 1"
                help = "the rows must be orthonormal to 1e-6; a factor goes into each entry, as `1 / sqrt 2`, unrounded"
                raise Error("not-unitary", "this matrix is not unitary", _items(term)[i].span, why, help=help)
            worst = max(worst, defect)
    return rows if worst < 1e-14 else _orthonormal(rows)


def entries(term: t.Term, values: Mapping[str, complex] = {}) -> Matrix:
    return [[run_trampoline(constant(entry, values)) for entry in _items(row)] for row in _items(term)]


def is_square(rows: Sequence[Sequence[object]]) -> bool:
    """Whether a matrix is square, with 2, 4, 8, ... rows."""
    return len(rows) > 1 and not len(rows) & (len(rows) - 1) and all(len(row) == len(rows) for row in rows)


def constant(term: t.Term, values: Mapping[str, complex] = {}, *, evaluates: bool = True) -> Trampoline[complex]:
    """Evaluate an entry of a matrix. With `evaluates` off, only check its form and its names."""

    def applied(function: _Function, operands: Sequence[t.Term]) -> Trampoline[complex]:
        numbers = yield each(constant(operand, values, evaluates=evaluates) for operand in operands)
        return _finite(term, function, numbers) if evaluates else 0

    match term:
        case t.Number(value):
            return _finite(term, complex, [value])
        case t.Name(name) if name in values or name in _CONSTANTS:
            return values[name] if name in values else _CONSTANTS[name]
        case t.Apply(t.Name(name), argument) if name in _FUNCTIONS:
            return (yield from applied(_FUNCTIONS[name], [argument]))
        case t.Operation(name, operands) if name in _OPERATORS:
            return (yield from applied(_OPERATORS[name], operands))
        case t.Name(name) | t.Apply(t.Name(name)) if name not in (*_FUNCTIONS, *_CONSTANTS, *values):
            raise Error("unbound-name", f"`{name}` has no meaning in a matrix", term.span, help=_HELP)
    raise Error("syntax", "this is not a constant number", term.span, help=_HELP)


def _finite(term: t.Term, function: _Function, operands: Sequence[complex]) -> complex:
    try:
        result = function(*operands)
    except ZeroDivisionError:
        raise Error("evaluation", "division by zero", term.span) from None
    except (OverflowError, ValueError):
        result = math.inf
    if not cmath.isfinite(result):
        raise Error("limit", "this number is too large", term.span)
    return result


def _items(term: t.Term) -> Sequence[t.Term]:
    if not isinstance(term, t.List):
        raise Error("syntax", "a matrix is a list of rows", term.span, help="as in `gate G = [[0, 1], [1, 0]]`")
    return term.items


def _inner(a: Sequence[complex], b: Sequence[complex]) -> complex:
    return sum([x.conjugate() * y for x, y in zip(a, b, strict=True)])


def _orthonormal(rows: Matrix) -> Matrix:
    """Orthonormalise rows by Gram-Schmidt, since synthesis and simulators need more digits than a program must give."""
    done: list[Sequence[complex]] = []
    for row in rows:
        for other in done:
            overlap = _inner(other, row)
            row = [x - overlap * y for x, y in zip(row, other, strict=True)]
        length = math.sqrt(_inner(row, row).real)
        done.append([x / length for x in row])
    return done
