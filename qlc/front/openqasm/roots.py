"""The matrix of a gate under `pow` with an exponent that is not whole, which is the principal power."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.linalg import block_diag, schur

from qlc.front.openqasm import syntax as s
from qlc.front.openqasm.code import Atom, is_known
from qlc.front.openqasm.expressions import Expressions
from qlc.front.openqasm.gates import GPHASE, IDENTITY, Gate, Gates
from qlc.front.openqasm.modifiers import Modifier, modifier
from qlc.front.openqasm.values import FLOAT, QUBIT, Value

_MOST_QUBITS, _MOST_GATES = 6, 20_000


def matrix(
    expressions: Expressions, gates: Gates, gate: Gate, angles: Sequence[Atom], modifiers: Sequence[Modifier]
) -> Any:
    code = expressions.code
    if gate.qubits + sum(each.controls for each in modifiers) > _MOST_QUBITS or gate.size > _MOST_GATES:
        message = f"a root is taken only of up to {_MOST_GATES:,} gates on up to {_MOST_QUBITS} qubits"
        raise code.error(message, code="limit")
    statements = gate.definition.body.statements if gate.definition and gate.definition.body else ()
    is_plain = all(isinstance(each, s.Application) for each in statements) and (
        gate.kind or gate.definition or gate in (GPHASE, IDENTITY)
    )
    if not (is_plain and all(map(is_known, [*angles, *(each.argument.atom for each in modifiers)]))):
        message = "a root is taken only of a rotation, or of a gate with constant angles and nothing but gates in it"
        raise code.error(message, code="import")
    if gate.definition:
        found = _of_definition(expressions, gates, gate.definition, angles)
    elif gate.kind:
        found = np.array(gate.kind.matrix(*angles), complex)
    else:
        found = np.exp([[1j * angles[0]]]) if gate is GPHASE else np.eye(2)
    for each in reversed(modifiers):
        for _ in range(each.controls):
            found = block_diag(*[np.eye(len(found)), found][:: 1 if each.name == "ctrl" else -1])
        found = found if each.controls else _power(found, each.argument.atom)
    return found


def eigensystem(unitary: Any) -> tuple[Any, Any]:
    """Return the eigenphases, above -pi and up to pi, and a matrix whose columns are their eigenvectors."""
    diagonal, vectors = schur(unitary, output="complex")
    phases = np.angle(np.diag(diagonal))
    phases[phases < 1e-9 - np.pi] = np.pi
    phases[abs(phases) <= 1e-14] = 0
    return phases, vectors


def _power(unitary: Any, exponent: float) -> Any:
    phases, vectors = eigensystem(unitary)
    return (vectors * np.exp(1j * float(exponent) * phases)) @ vectors.conj().T


def _of_definition(outer: Expressions, gates: Gates, definition: s.GateDefinition, angles: Sequence[float]) -> Any:
    assert definition.body
    routine, width = outer.routine.inner(definition, keeps_phase=True), len(definition.qubits)
    values = [*(Value(FLOAT, angle) for angle in angles), *(Value(QUBIT, place) for place in range(width))]
    for name, value in zip([*definition.angles, *definition.qubits], values, strict=True):
        routine.declare(name, value)
    expressions, found = Expressions(routine), np.eye(1 << width, dtype=complex).reshape([2] * width + [-1])
    for node in definition.body.statements:
        assert isinstance(node, s.Application)
        modifiers = [modifier(expressions, each) for each in node.modifiers]
        factor = matrix(
            expressions, gates, gates.find(node.gate), list(map(expressions.real, node.arguments)), modifiers
        )
        axes = [expressions.value(each).atom for each in node.qubits[: len(factor).bit_length() - 1]]
        moved = np.moveaxis(found, axes, range(len(axes)))
        found = np.moveaxis((factor @ moved.reshape(len(factor), -1)).reshape(moved.shape), range(len(axes)), axes)
    return found.reshape(1 << width, -1)
