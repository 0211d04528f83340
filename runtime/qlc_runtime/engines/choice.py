"""Chooses the engine that samples a circuit, by estimated cost.

Where the cost of an engine is hard to foresee, its pilot gets a part of what the next one would need. No clock is read,
so a seed repeats the choice too.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property

from qlc_runtime.base.listener import Listener
from qlc_runtime.base.seeds import Seeds
from qlc_runtime.engines.aer.methods import method
from qlc_runtime.engines.paths.engine import Budget, PathsEngine, least_seconds
from qlc_runtime.engines.pilots import GaveUp, Sampler
from qlc_runtime.engines.program.liveness import needed
from qlc_runtime.engines.program.writing import sim_program
from qlc_runtime.engines.stim.engine import StimEngine, is_clifford
from qlc_runtime.ir.circuit import Circuit
from qlc_runtime.results.decoder import ResultDecoder
from qlc_runtime.results.samples import Samples

_TRIAL = 0.1
_WIDEST_ON_ARRAYS = 18
"""Up to here, paths cost no more than Aer's state vector even if no two shots share one."""
_LARGEST_BEFORE_OTHERS = 1 << 22
"""A stabilizer state has no amplitudes, and a matrix product state is often far cheaper than its estimate."""


class Engines:
    def __init__(
        self, circuit: Circuit, decoder: ResultDecoder, max_iterations: int, on_aer: Callable[[], Sampler]
    ) -> None:
        """`on_aer` is called only if Aer is needed."""
        self.program, self.max_iterations, self.on_aer = needed(sim_program(circuit, decoder)), max_iterations, on_aer
        self.method = method(circuit)
        self.is_narrow = self.method.name == "statevector" and circuit.qubits <= _WIDEST_ON_ARRAYS
        self.frames = StimEngine(self.program, max_iterations) if is_clifford(self.program) else None

    @cached_property
    def paths(self) -> PathsEngine:
        return PathsEngine(self.program, self.max_iterations)

    def sample(self, shots: int, seeds: Seeds, listener: Listener) -> Samples:
        trial, by_paths = _TRIAL * self.method.seconds(shots), least_seconds(self.program)
        amplitudes = math.inf if self.method.name == "statevector" else _LARGEST_BEFORE_OTHERS
        if self.frames:
            by_frames = self.frames.seconds(shots)
            with suppress(GaveUp):
                if by_paths < _TRIAL * by_frames:
                    return self.paths.sample(shots, seeds, listener, Budget(_TRIAL * by_frames, amplitudes))
            if self.frames.is_affordable(shots, seeds.next(), by_frames + (_TRIAL if self.is_narrow else trial)):
                return self.frames.sample(shots, seeds, listener)
        with suppress(GaveUp):
            seconds = math.inf if self.is_narrow else 3 * by_paths + trial
            return self.paths.sample(shots, seeds, listener, Budget(seconds, amplitudes))
        return self.on_aer().sample(shots, seeds, listener)
