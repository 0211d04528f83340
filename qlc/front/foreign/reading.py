"""Produces the `.ql` source for an imported OpenQASM file, or for a Qiskit circuit that is passed as an argument."""

from __future__ import annotations

import os
from typing import Any

from qlc.front.core.terms import Import
from qlc.front.foreign.expressions import Untranslatable
from qlc.front.foreign.openqasm import parse
from qlc.front.foreign.translation import to_ql
from qlc.front.syntax.source import from_file
from qlc_runtime.base.errors import Error, Source, UsageError


def of_file(request: Import) -> Source:
    if request.path.lower().endswith(".ql"):
        help = "only a circuit gets a name; leave out `as`, and use the names that the file defines"
        raise Error("import", f"{request.path} is a program, and not OpenQASM", request.span, help=help)
    path = os.path.join(os.path.dirname(request.span.source.name), request.path)
    try:
        text = from_file(path).text
    except ValueError as error:
        raise Error("import", str(error), request.span, help="a path is relative to the importing file") from None
    try:
        return Source(f"<{request.path}>", to_ql(*parse(text, os.path.dirname(path)), request.path), library=True)
    except Untranslatable as error:
        help = "qlc takes what Qiskit reads, with gates, measurements, resets, and branches and loops on measured bits"
        raise Error("import", f"{request.path} cannot be imported: {error}", request.span, help=help) from None


def of_argument(value: Any, name: str) -> Source | None:
    """Return the source for a Qiskit circuit or gate, or None for any other value."""
    from qiskit.circuit import Operation, QuantumCircuit

    circuit = value
    if isinstance(value, Operation) and not isinstance(value, type):
        circuit = QuantumCircuit(value.num_qubits, value.num_clbits, name=value.name)
        circuit.append(value, circuit.qubits, circuit.clbits)
    if not isinstance(circuit, QuantumCircuit):
        return None
    try:
        return Source(f"<{name}>", to_ql(circuit, list(circuit.parameters), f"the circuit `{circuit.name}`"), True)
    except Untranslatable as error:
        raise UsageError(f"the circuit {circuit.name!r} cannot be an argument: {error}") from None
