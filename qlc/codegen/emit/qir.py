"""Builds the QIR module of a controller's circuit, in the base or adaptive profile. pyqir verifies and writes it."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator
from typing import Any

from qlc.codegen.controller.recording import kind_of
from qlc.codegen.emit.ssa import Function, pointer
from qlc_runtime.base.errors import UsageError, need_extra
from qlc_runtime.ir.circuit import Barrier, Circuit, Gate, Group, Measure, While, walk
from qlc_runtime.ir.dependencies import final_measurements
from qlc_runtime.ir.effects import written_bits
from qlc_runtime.ir.formula import Clbit
from qlc_runtime.results import controller_output
from qlc_runtime.results.decoder import ResultDecoder

_DECODER_KEY = "qlc.readout"
_ESCAPE = re.compile(r"\\(?:([0-9A-F]{2})|\\)")
_RECORDS = {"bit": "bool", "int": "int", "real": "double"}


def to_module(circuit: Circuit, decoder: ResultDecoder) -> Any:
    need_extra("pyqir", "qir", "writing QIR")
    import pyqir

    module = pyqir.Module.from_ir(pyqir.Context(), "\n".join(_lines(circuit, decoder)), "qlc")
    if fault := module.verify():
        raise ValueError(fault)
    return module


def stored_decoder(text: str) -> str | None:
    reference = re.search(rf"(?m)^!{_DECODER_KEY} = !{{(!\d+)}}", text)
    node = reference and re.search(rf'(?m)^{reference[1]} = !{{!"(.*)"}}', text)
    return _ESCAPE.sub(lambda found: chr(int(found[1], 16)) if found[1] else "\\", node[1]) if node else None


def disassembled(path: str, bitcode: bytes) -> str:
    need_extra("pyqir", "qir", "reading bitcode")
    import pyqir

    try:
        return str(pyqir.Module.from_bitcode(pyqir.Context(), bitcode))
    except ValueError as error:
        raise UsageError(f"pyqir cannot read {path}: {error}") from None


def _lines(circuit: Circuit, decoder: ResultDecoder) -> Iterator[str]:
    function, has_results = Function(circuit.variables), _records_results(circuit)
    is_base = has_results and _fits_the_base_profile(circuit)
    function.emit_call("rt__initialize", "ptr null")
    function.go_to("body")
    function.add([op for op in circuit.ops if not (is_base and type(op) is Measure)])
    if is_base:
        function.go_to("measurements")
        function.add([op for op in circuit.ops if type(op) is Measure])
    function.go_to("output")
    labels = _record(function, circuit, has_results)
    body = "\n".join(function.live_lines())
    yield from (f'@{label} = internal constant [{len(label) + 1} x i8] c"{label}\\00"' for label in labels)
    yield f"define i64 @main() #0 {{\nentry:\n{body}\nret i64 0\n}}"
    for name, signature in function.signatures.items():
        if f"@{name}(" in body:
            yield f"declare {signature}" + (' "irreversible"' if "__mz__" in name or "__reset__" in name else "")
    attributes = {
        "output_labeling_schema": "qlc",
        "qir_profiles": "base_profile" if is_base else "adaptive_profile",
        "required_num_qubits": max(1, circuit.qubits),  # Quantinuum's compiler refuses 0.
        "required_num_results": len(function.results),
    }
    settings = " ".join(f'"{name}"="{value}"' for name, value in attributes.items())
    yield f'attributes #0 = {{ "entry_point" {settings} }}'
    flags = list(_flags(circuit, body))
    yield f"!llvm.module.flags = !{{{', '.join(f'!{number}' for number in range(len(flags)))}}}"
    yield from (f"!{number} = !{{{flag}}}" for number, flag in enumerate(flags))
    escaped = decoder.to_json().replace("\\", "\\5C").replace('"', "\\22")
    yield f'!{_DECODER_KEY} = !{{!{len(flags)}}}\n!{len(flags)} = !{{!"{escaped}"}}'


def _records_results(circuit: Circuit) -> bool:
    """Whether each output bit is the result of one measurement. A QIR array cannot mix results with Booleans."""
    writes = Counter(bit for op in circuit.ops for bit in written_bits([op]))
    measured = {op.bit for op in circuit.ops if type(op) is Measure and writes[op.bit] == 1}
    return all(each in measured for each in circuit.recorded if not isinstance(each, Group) and kind_of(each) == "bit")


def _fits_the_base_profile(circuit: Circuit) -> bool:
    final = final_measurements(circuit.ops)
    is_static = all(type(op) in (Gate, Barrier) or op in final for op in circuit.ops)
    has_numbers = any(type(op) is Gate and op.has_parameters for op in circuit.ops)
    records_only_bits = all(isinstance(each, Group) or kind_of(each) == "bit" for each in circuit.recorded)
    return is_static and not has_numbers and records_only_bits


def _record(function: Function, circuit: Circuit, has_results: bool) -> list[str]:
    """Add the calls that record the output, and return their labels."""
    labels, values = list[str](), 0
    for each in circuit.recorded:
        if isinstance(each, Group):
            name, argument, label = each.kind, f"i64 {each.size}", f"{each.kind}{len(labels) - values}"
        else:
            label, values = controller_output.label(values), values + 1
            if has_results and type(each) is Clbit:
                name, argument = "result", pointer(function.results[each])
            else:
                name, argument = _RECORDS[kind_of(each)], function.typed(each)
        labels.append(label)
        function.emit_call(f"rt__{name}_record_output", argument, f"ptr @{label}")
    return labels


def _flags(circuit: Circuit, body: str) -> Iterator[str]:
    """Yield the module flags, which declare only the optional QIR capabilities that the circuit uses."""
    yield from ('i32 1, !"qir_major_version", i32 2', 'i32 7, !"qir_minor_version", i32 0')
    yield from (f'i32 1, !"dynamic_{what}_management", i1 false' for what in ("qubit", "result"))
    for kind, type_, record in (("int", "i64", "int"), ("float", "double", "double")):
        if re.search(rf"(?m)^%v\d+ = (?!call).*\b{type_}\b|__{record}_record", body):
            yield f'i32 5, !"{kind}_computations", !{{!"{type_}"}}'
    if kinds := {1 if op.counter else 2 for op in walk(circuit.ops) if type(op) is While}:
        yield f'i32 7, !"backwards_branching", i2 {sum(kinds)}'
