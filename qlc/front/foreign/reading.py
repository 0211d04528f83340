"""Gives the source for an imported circuit, a `.qpy` file, or a Qiskit circuit that is a program or an argument."""

from __future__ import annotations

import io
import os
from typing import Any, Literal

from qlc.front.core.terms import Import
from qlc.front.foreign.errors import Untranslatable
from qlc.front.openqasm.dialects import CircuitText
from qlc.front.syntax.source import from_file, read_bytes
from qlc_runtime.base.errors import Error, Source, UsageError
from qlc_runtime.base.threads import prepare_for_qiskit


def of_import(request: Import) -> Source:
    """Return the `.ql` text for a file in Stim's format, and OpenQASM for any other."""
    path = os.path.join(os.path.dirname(request.span.source.name), request.path)
    try:
        source = of_qpy(path, "none") if path.lower().endswith(".qpy") else from_file(path)
    except ValueError as error:
        raise Error("import", str(error), request.span, help="a path is relative to the importing file") from None
    if not is_stim(request):
        return source
    from qlc.front.foreign.stim_circuits import to_ql

    try:
        return Source(f"<{request.path}>", to_ql(source.text, request.path), library=True)
    except Untranslatable as error:
        raise Error("import", f"{request.path} cannot be imported: {error}", request.span) from None


def is_stim(request: Import) -> bool:
    return request.path.lower().endswith(".stim")


def load_qpy(path: str, data: bytes) -> list[Any]:
    prepare_for_qiskit()
    from qiskit import qpy

    try:
        return list(qpy.load(io.BytesIO(data)))
    except (KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # A panic in Qiskit's Rust code is no `Exception`.
        raise UsageError(f"Qiskit cannot read {path}: {error}") from None


def of_qpy(path: str, outputs: Literal["registers", "none"] = "registers") -> Source:
    circuits = load_qpy(path, read_bytes(path))
    if len(circuits) != 1:
        raise UsageError(f"{path} holds {len(circuits)} circuits, and a program is one")
    return of_circuit(circuits[0], outputs, path)


def of_circuit(
    circuit: Any,
    outputs: Literal["registers", "bits", "none"] = "registers",
    name: str = "",
    *,
    is_open: bool = False,
) -> Source:
    """Return the text of a circuit. One without `outputs` is a function, and errors point at its call."""
    from qlc.front.foreign.qiskit_circuits import to_openqasm

    try:
        text = to_openqasm(circuit, outputs, is_open=is_open)
    except Untranslatable as error:
        raise UsageError(f"qlc cannot read the circuit {circuit.name!r}: {error}") from None
    return CircuitText(name or f"<the circuit `{circuit.name}`>", text, outputs == "none")


def of_argument(value: Any) -> Source | None:
    """Return the source for a Qiskit circuit or gate, or None for any other value."""
    from qiskit.circuit import Operation, QuantumCircuit

    circuit = value
    if isinstance(value, Operation) and not isinstance(value, type):
        circuit = QuantumCircuit(value.num_qubits, value.num_clbits, name=value.name)
        circuit.append(value, circuit.qubits, circuit.clbits)
    return of_circuit(circuit, "none") if isinstance(circuit, QuantumCircuit) else None
