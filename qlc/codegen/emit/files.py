"""Writes QPY, and reads the result decoder back from a compiled file of any format."""

from __future__ import annotations

import io

from qlc.codegen.emit.qasm import DECODER_PREFIX
from qlc.front.openqasm.dialects import ENDINGS
from qlc.front.syntax.source import decode, from_text, read_bytes
from qlc_runtime.base.errors import UsageError
from qlc_runtime.ir.circuit import Circuit
from qlc_runtime.results.decoder import ResultDecoder, from_json

METADATA_KEY = "qlc_readout"
_BITCODE = b"BC\xc0\xde"


def is_qpy(path: str) -> bool:
    return path.lower().endswith(".qpy")


def is_qir(path: str) -> bool:
    return path.lower().endswith((".ll", ".bc"))


def is_for_stim(path: str) -> bool:
    return path.lower().endswith((".stim", ".dem"))


def is_qasm(path: str) -> bool:
    return path.lower().endswith(ENDINGS)


def to_qpy(circuit: Circuit, decoder: ResultDecoder) -> bytes:
    from qiskit import qpy

    from qlc_runtime.ir.to_qiskit import to_qiskit

    buffer = io.BytesIO()
    qpy.dump(to_qiskit(circuit, {METADATA_KEY: decoder.to_json()}, for_qpy=True), buffer)
    return buffer.getvalue()


def read_decoder(path: str) -> ResultDecoder:
    from qlc.codegen.emit import qir

    data = read_bytes(path)
    if data.startswith(b"QISKIT"):
        found = _from_qpy(path, data)
    else:
        text = qir.disassembled(path, data) if data.startswith(_BITCODE) else from_text(path, decode(data)).text
        found = _from_qasm(text) or qir.stored_decoder(text)
    if not isinstance(found, str):
        raise UsageError(f"{path} has no result decoder: it is not a whole file that `qlc compile` wrote")
    return from_json(found)


def _from_qasm(text: str) -> str | None:
    lines = (line.strip() for line in text.splitlines())
    return next((line.removeprefix(DECODER_PREFIX) for line in lines if line.startswith(DECODER_PREFIX)), None)


def _from_qpy(path: str, data: bytes) -> object:
    from qlc.front.foreign.reading import load_qpy

    return next((circuit.metadata.get(METADATA_KEY) for circuit in load_qpy(path, data)), None)
