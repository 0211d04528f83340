"""`Program`, the result of `qlc.compile`, with its conversions to files, Qiskit circuits and drawings."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Collection
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

from qlc import pipeline
from qlc.api.request import at_least, with_target
from qlc.api.result import Counts, Result, decoded
from qlc.codegen.compiled import Compiled
from qlc.codegen.emit import files
from qlc.codegen.emit.qasm import to_qasm
from qlc.codegen.text_form import Forms
from qlc.frontend import normal_form
from qlc.options import MAX_JOBS, SHOTS, Request, RunOptions, log_remarks
from qlc.target import QIR
from qlc_runtime.base.errors import UsageError
from qlc_runtime.base.files import guarding_inputs, write
from qlc_runtime.base.listener import Listener
from qlc_runtime.base.threads import prepare_for_qiskit, without_collection
from qlc_runtime.devices.refusals import target_errors
from qlc_runtime.ir.angles import parameter_names
from qlc_runtime.ir.circuit import Circuit
from qlc_runtime.results.decoder import ResultDecoder

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from qiskit import QuantumCircuit

    from qlc.execute.plan import Planner


class Program:
    """A compiled program: a circuit, and how to read its value from the circuit's bits. `qlc.compile` makes one."""

    def __init__(self, request: Request) -> None:
        self._request = request
        self._inputs: Collection[str] = ()
        """The files that the program was compiled from, which `save` and `plot` must not overwrite."""
        with without_collection():
            self._normal = normal_form(request)
            self._host_program, self._interface = pipeline.lower(request, self._normal)
            with target_errors(self._host_program.span):
                self._flat = pipeline.flatten(request, self._host_program, self._interface)
        self._planners: dict[tuple[str | None, object], Planner] = {}
        self.type: str = self._interface.type
        """The type of the program's value."""
        self.parameters: list[str] = parameter_names(self._flat.parameters)
        """The names of the circuit's parameters, in the order of the reals that the entry takes."""
        if not request.options.noise:  # Otherwise the program is for `run`, which makes a circuit of its own.
            _ = self._forms

    @cached_property
    def _compiled(self) -> Compiled:
        with without_collection(), target_errors(self._host_program.span):
            return pipeline.finish(self._request, self._flat, self._interface)

    @cached_property
    def _forms(self) -> Forms:
        with without_collection():
            return Forms(self._compiled, self._interface, self._request.options)

    @property
    def _circuit(self) -> Circuit:
        return self._forms.circuit

    @property
    def _decoder(self) -> ResultDecoder:
        return self._forms.decoder

    def run(
        self,
        *,
        shots: int = SHOTS,
        seed: int | None = None,
        backend: Any = None,
        cluster: str | None = None,
        max_jobs: int = MAX_JOBS,
        exact: bool = False,
        density: bool = False,
        observe: Any = (),
        engine: str | None = None,
        memory: bool = False,
    ) -> Result:
        """Run the program as `qlc.run` would, without its source. A device that is the target is also the backend."""
        prepare_for_qiskit()
        from qlc.api import running

        at_least(1, "shots", shots)
        if self._flat.inputs or self.parameters:
            raise UsageError("this circuit takes qubits or parameters; to run it, give them to `compile` as `args`")
        own = self._request.options
        if backend is None and own.device:
            backend = own.target
        target = None if own.device and backend != "aer" else own.target
        shape = own.replace(measure=True, standalone=False, target=None)
        request = self._request.replace(options=with_target(shape, target, backend))
        options = RunOptions(int(shots), seed, backend, cluster, max_jobs, exact or density, density, engine, memory)
        return log_remarks(request, running.run(request, options, observe, Listener(), partial(self._planner, backend)))

    def _planner(self, backend: object, request: Request) -> Planner:
        """Return the planner of an earlier run like this one, or a new one that takes over all that it can."""
        from qlc.execute.plan import Planner, Precompiled

        options, own = request.options, self._request.options
        if (key := (options.basis, options.device and backend)) not in self._planners:
            known = Precompiled(self._normal)
            is_same = options.basis is None and options.target is own.target
            if is_same and options.device:
                known = known.replace(laid_out=self._compiled)
            elif is_same and (own.measure or not self._flat.value.qubits):
                known = known.replace(flat=self._flat.replace(outputs=[], is_part=False))
            self._planners[key] = Planner(request, known)
        return self._planners[key]

    def qasm(self) -> str:
        """The circuit as OpenQASM 3: the full language for the target `openqasm3`, and otherwise what Qiskit reads."""
        if self._emitter == "openqasm3":
            from qlc.codegen.emit.openqasm3 import to_openqasm3

            return to_openqasm3(self._circuit, self._decoder)
        self._require_qiskit("OpenQASM")
        self._refuse_noise("OpenQASM")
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

    def _refuse_noise(self, form: str) -> None:
        if self._request.options.noise:
            raise UsageError(f"a noise model acts in a run, and {form} would not have it; compile without `noise`")

    @cached_property
    def _text(self) -> tuple[Circuit, str]:
        with target_errors(self._host_program.span):
            return self._forms.text()

    def to_qiskit(self) -> QuantumCircuit:
        """The circuit as a new `QuantumCircuit`. Run it on `AerSimulator(enable_truncation=False)`."""
        prepare_for_qiskit()
        from qlc_runtime.ir.to_qiskit import to_qiskit

        self._require_qiskit("a Qiskit circuit")
        self._refuse_noise("a Qiskit circuit")
        return to_qiskit(self._circuit, {files.METADATA_KEY: self._decoder.to_json()})

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a Qiskit circuit if the name ends in `.qpy`, QIR for `.ll` and `.bc`, and OpenQASM otherwise."""
        prepare_for_qiskit()
        with guarding_inputs(self._inputs):
            self._save(os.fspath(path))

    def _save(self, path: str) -> None:
        self._refuse_noise("this file")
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
        """Turn Qiskit's `get_counts()`, or a controller's shots, into values. Shots without one are under `None`."""
        result = decoded(self._decoder, counts)
        return result.counts + Counter({None: result.unfinished + result.discarded})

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
