"""`Program`, the result of `qlc.compile`, with its conversions to files, Qiskit circuits and drawings."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Collection, Iterable
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, TypedDict, Unpack

from qlc import pipeline
from qlc.api.decoding import Counts, weights
from qlc.api.request import checked_decoder, for_the_decoder, with_target
from qlc.api.result import Result
from qlc.codegen.compiled import Compiled
from qlc.codegen.emit import files
from qlc.codegen.emit.qasm import to_qasm
from qlc.codegen.text_form import Forms
from qlc.front.core.entry import Interface
from qlc.frontend import normal_form
from qlc.lower import anf
from qlc.options import Options, Request, RunOptions, log_remarks
from qlc.target import QIR, STIM
from qlc_runtime.base.errors import UsageError
from qlc_runtime.base.files import guarding_inputs, write
from qlc_runtime.base.listener import Listener
from qlc_runtime.base.threads import prepare_for_qiskit, without_collection
from qlc_runtime.devices.refusals import target_errors
from qlc_runtime.ir.angles import parameter_names
from qlc_runtime.ir.circuit import Circuit
from qlc_runtime.ir.effects import used_wires
from qlc_runtime.results.decoder import ResultDecoder

if TYPE_CHECKING:
    import stim
    from matplotlib.figure import Figure
    from qiskit import QuantumCircuit

    from qlc.api.sweeps import Sweep
    from qlc.execute.plan import Planner
    from qlc_runtime.experiments.design import Points


class RunKeywords(TypedDict, total=False):
    """The keywords of `qlc.run` that `qlc.compile` does not have."""

    shots: int
    seed: int | None
    backend: Any
    cluster: str | None
    max_jobs: int
    exact: bool
    density: bool
    observe: Any
    decoder: Any
    engine: str | None
    memory: bool
    twirl: int | None
    mitigate: bool


class Program:
    """A compiled program: a circuit, and how to read its value from the circuit's bits. `qlc.compile` makes one."""

    def __init__(self, request: Request, normal: tuple[anf.Program, Interface] | None = None) -> None:
        self._request = request
        self._inputs: Collection[str] = ()
        """The files that the program was compiled from, which `save` and `plot` must not overwrite."""
        with without_collection():
            self._normal = normal or normal_form(request)
            self._host_program, self._interface = pipeline.lower(request, self._normal)
            with target_errors(self._host_program.span):
                self._flat = pipeline.flatten(request, self._host_program, self._interface)
        self._planners: dict[tuple[object, ...], Planner] = {}
        self.type: str = self._interface.type
        """The type of the program's value."""
        self.parameters: list[str] = parameter_names(self._flat.parameters)
        """The names of the circuit's parameters, in the order of the reals that the entry takes."""
        if request.options.is_for_stim:
            _ = self._stim_text
        elif not request.options.noise:  # Otherwise the program is for `run`, which makes a circuit of its own.
            _ = self._forms

    def _like(self, options: Options) -> Program:
        """Compile the program again with other options, without reading its files again."""
        return log_remarks(request := self._request.replace(options=options), Program(request, self._normal))

    @cached_property
    def _for_a_file(self) -> Program:
        """The program without its noise model, which in a file other than Stim's is only for the decoder."""
        options = self._request.options
        return self._like(for_the_decoder(options)) if options.noise and not options.is_for_stim else self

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

    @property
    def layout(self) -> list[int] | None:
        """The qubits of the device that the circuit uses, in ascending order, or None without a device."""
        return used_wires(self._circuit.ops) if self._request.options.device else None

    def run(self, values: Any = None, **how: Unpack[RunKeywords]) -> Result:
        """Run the program as `qlc.run` would, with a value for each parameter. Its device is also the backend."""
        from qlc.api.sweeps import one_point

        result: Result = self._run(one_point(values, len(self.parameters)), **how)
        return result

    def sweep(self, points: Iterable[Any], **how: Unpack[RunKeywords]) -> Sweep:
        """Run the program at each point: a number, or a row with one for each parameter. It is laid out only once."""
        from qlc.api.sweeps import many_points

        results: Sweep = self._run(many_points(points, len(self.parameters)), **how)
        return results

    def _run(self, points: Points, *, observe: Any = (), decoder: Any = None, exact: bool = False, **how: Any) -> Any:
        prepare_for_qiskit()
        from qlc.api.running import Run

        if unknown := sorted(how.keys() - RunKeywords.__annotations__.keys()):
            raise UsageError(
                f"a compiled program's run has no `{unknown[0]}`; what shapes the circuit goes to `compile`"
            )
        if self._flat.inputs:
            raise UsageError("this circuit takes qubits; to run it, give them to `compile` as `args`")
        own, options = self._request.options, RunOptions(**how)
        backend = own.target if options.backend is None and own.device else options.backend
        options = options.replace(backend=backend, exact=exact or options.density)
        target = None if own.is_for_stim or (own.device and backend != "aer") else own.target
        shape = own.replace(measure=True, standalone=False, target=None)
        shape = shape.replace(decoder=checked_decoder(decoder), keeps_detectors=options.memory)
        request = self._request.replace(options=with_target(shape, target, backend))
        return log_remarks(
            request, Run(request, options, observe, Listener(), partial(self._planner, backend)).results(points)
        )

    def _planner(self, backend: object, request: Request) -> Planner:
        """Return the planner of an earlier run like this one, or a new one that takes over all that it can."""
        from qlc.execute.plan import Planner, Precompiled

        options, own = request.options, self._request.options
        shape = options.basis, options.keeps_qubits, options.optimize, options.keeps_detectors
        if (key := (*shape, options.device and backend, id(options.decoder))) not in self._planners:
            known = Precompiled(self._normal)
            is_same = options.basis is None and options.target is own.target and options.decoder is None
            is_same &= not self._flat.open_roots
            if is_same and options.device:
                known = known.replace(laid_out=None if options.keeps_detectors else self._compiled)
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
        circuit, remark = self._for_a_file._text
        return to_qasm(circuit, self._for_a_file._decoder, remark)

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

    def to_stim(self) -> stim.Circuit:
        """The program as a `stim.Circuit`, with its noise, its detectors, and an observable for each `corrected`."""
        import stim

        return stim.Circuit(self._stim_text)

    @cached_property
    def _stim_text(self) -> str:
        from qlc.detectors.stim_files import circuit_text

        options = self._request.options
        if not options.target:
            return self._like(with_target(options, STIM, None))._stim_text
        if not options.is_for_stim:
            raise UsageError(f"the target `{options.target.name}` has no form for Stim; leave the target out for that")
        with without_collection():
            return circuit_text(self._request, self._flat, self._host_program.span)

    @cached_property
    def _text(self) -> tuple[Circuit, str]:
        with target_errors(self._host_program.span):
            return self._forms.text()

    def to_qiskit(self) -> QuantumCircuit:
        """The circuit as a new `QuantumCircuit`. Run it on `AerSimulator(enable_truncation=False)`."""
        prepare_for_qiskit()
        from qlc_runtime.ir.to_qiskit import to_qiskit, with_layout

        self._require_qiskit("a Qiskit circuit")
        circuit = to_qiskit(self._for_a_file._circuit, {files.METADATA_KEY: self._for_a_file._decoder.to_json()})
        return with_layout(circuit, self.layout) if self.layout else circuit

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the format that the name ends in: `.qpy`, `.ll`, `.bc`, `.stim`, `.dem`, or otherwise OpenQASM."""
        prepare_for_qiskit()
        with guarding_inputs(self._inputs):
            self._save(os.fspath(path))

    def _save(self, path: str) -> None:
        options = self._request.options
        if files.is_qpy(path):
            self._require_qiskit("a Qiskit circuit")
            write(path, files.to_qpy(self._for_a_file._circuit, self._for_a_file._decoder))
        elif files.is_qir(path) and not options.target:
            self._like(with_target(options, QIR, None)).save(path)
        elif files.is_qir(path):
            write(path, self._module().bitcode if path.lower().endswith(".bc") else self.qir().encode())
        elif path.lower().endswith(".dem"):
            from qlc.codegen.emit.stim import error_model

            write(path, error_model(self._stim_text, self._host_program.span).encode())
        elif files.is_for_stim(path) or (options.is_for_stim and not files.is_qasm(path)):
            write(path, self._stim_text.encode())
        else:
            write(path, self.qasm().encode())

    def decode(self, counts: Counts, *, decoder: Any = None) -> Counter[Any]:
        """Turn Qiskit's counts, shots or quasi-probabilities, or a controller's shots, into values.

        Shots without one are under `None`.
        """
        return weights(self._for_a_file._decoder, counts, checked_decoder(decoder))

    def stats(self) -> dict[str, Any]:
        """The size of the circuit, and for a device its `layout` and its estimated `duration` and `success`."""
        from qlc.codegen.layout.estimate import estimate
        from qlc_runtime.ir.stats import stats

        device = self._request.options.device
        on_device = {**estimate(self._circuit.ops, device.calibration), "layout": self.layout} if device else {}
        return {**stats(self._circuit), **on_device}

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
        if self._request.options.is_for_stim:
            return f"<qlc.Program : {self.type}, for Stim>"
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
