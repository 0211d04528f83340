"""Produces the `.ql` source for an imported OpenQASM or Stim file, or for a Qiskit circuit that is an argument."""

from __future__ import annotations

import os
from typing import Any

from qlc.front.core.terms import Import
from qlc.front.foreign.functions import Untranslatable
from qlc.front.syntax.source import from_file
from qlc_runtime.base.errors import Error, Source, UsageError

_OF_OPENQASM = "qlc takes what Qiskit reads, with gates, measurements, resets, and branches and loops on measured bits"


def of_file(request: Import) -> Source:
    if request.path.lower().endswith(".ql"):
        help = "only a circuit gets a name; leave out `as`, and use the names that the file defines"
        raise Error("import", f"{request.path} is a program, and not a circuit", request.span, help=help)
    path = os.path.join(os.path.dirname(request.span.source.name), request.path)
    try:
        text = from_file(path).text
    except ValueError as error:
        raise Error("import", str(error), request.span, help="a path is relative to the importing file") from None
    is_stim = request.path.lower().endswith(".stim")
    try:
        translated = (
            _of_stim(text, request.path) if is_stim else _of_openqasm(text, os.path.dirname(path), request.path)
        )
        return Source(f"<{request.path}>", translated, library=True)
    except Untranslatable as error:
        help = "" if is_stim else _OF_OPENQASM
        raise Error("import", f"{request.path} cannot be imported: {error}", request.span, help=help) from None


def _of_stim(text: str, title: str) -> str:
    from qlc.front.foreign.stim_circuits import to_ql

    return to_ql(text, title)


def _of_openqasm(text: str, folder: str, title: str) -> str:
    from qlc.front.foreign.openqasm import parse
    from qlc.front.foreign.translation import to_ql

    return to_ql(*parse(text, folder), title)


def of_argument(value: Any, name: str) -> Source | None:
    """Return the source for a Qiskit circuit or gate, or None for any other value."""
    from qiskit.circuit import Operation, QuantumCircuit

    from qlc.front.foreign.translation import to_ql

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
