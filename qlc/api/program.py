"""`Program`, the result of `qlc.compile`, with its conversions to files, Qiskit circuits and drawings."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Collection
from functools import cached_property
from typing import TYPE_CHECKING, Any

from qlc import pipeline
from qlc.api.result import Counts, decoded
from qlc.codegen.emit import files
from qlc.codegen.emit.qasm import to_qasm
from qlc.codegen.text_form import Forms
from qlc.options import Request
from qlc.target import QIR
from qlc_runtime.base.errors import UsageError
from qlc_runtime.base.files import guarding_inputs, write
from qlc_runtime.base.threads import prepare_for_qiskit, without_collection
from qlc_runtime.devices.refusals import target_errors
from qlc_runtime.ir.angles import parameter_names
from qlc_runtime.ir.circuit import Circuit

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from qiskit import QuantumCircuit


class Program:
    """A compiled program: a circuit, and how to read its value from the circuit's bits. `qlc.compile` makes one."""

    def __init__(self, request: Request) -> None:
        self._request = request
        self._inputs: Collection[str] = ()
        """The files that the program was compiled from, which `save` and `plot` must not overwrite."""
        with without_collection():
            self._host_program, self._interface = pipeline.lower(request)
            compiled = pipeline.build(request, self._host_program, self._interface)
            self._forms = Forms(compiled, self._interface, request.options)
        self._circuit, self._decoder = self._forms.circuit, self._forms.decoder
        self.type: str = self._decoder.type
        """The type of the program's value."""
        self.parameters: list[str] = parameter_names(self._circuit.parameters)
        """The names of the circuit's parameters, in the order of the reals that the entry takes."""

    def qasm(self) -> str:
        """The circuit as OpenQASM 3: the full language for the target `openqasm3`, and otherwise what Qiskit reads."""
        if self._emitter == "openqasm3":
            from qlc.codegen.emit.openqasm3 import to_openqasm3

            return to_openqasm3(self._circuit, self._decoder)
        self._require_qiskit("OpenQASM")
        circuit, remark = self._text
        return to_qasm(circuit, self._decoder, remark)

    def qir(self) -> str:
        """The circuit as the text of a QIR module. The target has to be `qir`."""
        return str(self._module())

    def _module(self) -> Any:
        from qlc.codegen.emit.qir import to_module

        if self._emitter != "qir":
            raise UsageError("only the target `qir` has a form in QIR")
        return to_module(self._circuit, self._decoder)

    @property
    def _emitter(self) -> str:
        target = self._request.options.target
        return target.emitter if target else "qiskit"

    def _require_qiskit(self, form: str) -> None:
        if (target := self._request.options.target) and target.emitter != "qiskit":
            raise UsageError(f"the target `{target.name}` has no form as {form}; leave the target out for that")

    @cached_property
    def _text(self) -> tuple[Circuit, str]:
        with target_errors(self._host_program.span):
            return self._forms.text()

    def to_qiskit(self) -> QuantumCircuit:
        """The circuit as a new `QuantumCircuit`. Run it on `AerSimulator(enable_truncation=False)`."""
        prepare_for_qiskit()
        from qlc_runtime.ir.to_qiskit import to_qiskit

        self._require_qiskit("a Qiskit circuit")
        return to_qiskit(self._circuit, {files.METADATA_KEY: self._decoder.to_json()})

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a Qiskit circuit if the name ends in `.qpy`, QIR for `.ll` and `.bc`, and OpenQASM otherwise."""
        prepare_for_qiskit()
        with guarding_inputs(self._inputs):
            self._save(os.fspath(path))

    def _save(self, path: str) -> None:
        if files.is_qpy(path):
            self._require_qiskit("a Qiskit circuit")
            write(path, files.to_qpy(self._circuit, self._decoder))
        elif files.is_qir(path) and not self._request.options.target:
            Program(self._request.replace(options=self._request.options.replace(target=QIR, measure=True))).save(path)
        elif files.is_qir(path):
            write(path, self._module().bitcode if path.lower().endswith(".bc") else self.qir().encode())
        else:
            write(path, self.qasm().encode())

    def decode(self, counts: Counts) -> Counter[Any]:
        """Turn Qiskit's `get_counts()`, or a controller's shots, into values. Unfinished shots are under `None`."""
        result = decoded(self._decoder, counts)
        return result.counts + Counter({None: result.unfinished})

    def stats(self) -> dict[str, Any]:
        """The size of the circuit, and for a device its estimated `duration` in seconds and `success` probability."""
        from qlc.codegen.layout.estimate import estimate
        from qlc_runtime.ir.stats import stats

        device = self._request.options.device
        return {**stats(self._circuit), **(estimate(self._circuit.ops, device.calibration) if device else {})}

    def draw(self, width: int | None = None) -> str:
        """The circuit as a drawing in text, folded to `width` columns if that is given."""
        prepare_for_qiskit()
        from qlc.api.pictures import circuits

        return circuits.text(self._with_names(), self._host_program.span, width)

    def plot(self, path: str | os.PathLike[str] | None = None) -> Figure:
        """The circuit as a Matplotlib figure, which is also saved if a `.svg`, `.png` or `.pdf` is named."""
        prepare_for_qiskit()
        from qlc.api.pictures import circuits, figures

        figures.prepare(path)
        with guarding_inputs(self._inputs):
            return figures.saved(circuits.figure(self._with_names(), self._host_program.span), path)

    def _with_names(self) -> Circuit:
        """Rebuild the circuit with its qubits' names. Tracking them takes time, and only a drawing needs them."""
        self._require_qiskit("a drawing")
        if self._circuit.is_laid_out:
            return self._forms.unpadded
        with without_collection():
            return pipeline.build(self._request, self._host_program.replace(naming=True), self._interface).circuit

    def __repr__(self) -> str:
        return f"<qlc.Program : {self.type}, on {self._circuit.qubits} qubits>"

    @property
    def _fits_a_page(self) -> bool:
        prepare_for_qiskit()
        from qlc.api.pictures import circuits

        return self._emitter == "qiskit" and circuits.fits_a_page(self._circuit)

    def _repr_png_(self) -> bytes | None:
        from qlc.api.pictures import figures

        return figures.for_notebook(self.plot) if self._fits_a_page else None

    def _repr_pretty_(self, printer: Any, _: bool) -> None:
        printer.text(f"{self!r}\n{self.draw(100)}" if self._fits_a_page else repr(self))
