"""Chooses the engine that samples a circuit, by estimated cost: the cheap ones first, and Aer as the fallback.

An engine whose cost is hard to foresee runs a pilot, and gives up if that exceeds a fraction of the next engine's
estimate. No clock is read, so a seed repeats the choice too.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from contextlib import suppress

from qlc_runtime.base.listener import Listener
from qlc_runtime.base.seeds import Seeds
from qlc_runtime.engines.aer.engine import AerEngine
from qlc_runtime.engines.near_clifford.engine import NearCliffordEngine
from qlc_runtime.engines.paths.engine import PathsEngine
from qlc_runtime.engines.program.liveness import without_dead_steps
from qlc_runtime.engines.program.writing import sim_program
from qlc_runtime.engines.protocol import UNLIMITED, Batches, Budget, Engine, GaveUp, Sampler
from qlc_runtime.engines.stim.engine import StimEngine, first_obstacle
from qlc_runtime.ir.circuit import Channel, Circuit
from qlc_runtime.results.decoder import ResultDecoder

_TRIAL = 0.1
"""The fraction of the next engine's estimated time that an attempt may use."""
_LONGEST_TRIAL = 20.0
"""The most seconds that `sparse` may use. Aer's estimate is only a bound where it takes a matrix product state."""
_WIDEST_ON_ARRAYS = 22
"""Up to this many qubits, `paths` costs no more than Aer's state vector even unshared, so it has no time limit."""
_LEAST_DORMANT = 3
"""Without noise, `near_clifford` is tried only if it saves at least this many qubits."""
_LARGEST_BEFORE_OTHERS = 1 << 22
"""The amplitudes at which `paths` gives way to Aer's stabilizer or MPS method, often far cheaper than estimated."""


class CheapestEngine(Sampler):
    def __init__(
        self,
        circuit: Circuit,
        decoder: ResultDecoder,
        max_iterations: int,
        for_aer: Callable[[], Sampler],
        sparse: Engine | None = None,
    ) -> None:
        """`sparse` runs the source of the circuit, if that means the same."""
        self.sparse = sparse
        program = without_dead_steps(sim_program(circuit, decoder))
        self.paths, self.aer = PathsEngine(program, max_iterations), AerEngine(circuit, for_aer)
        self.stim = StimEngine(program, max_iterations) if not first_obstacle(program) else None
        self.near_clifford = None if self.stim else NearCliffordEngine(program, max_iterations)
        self.width = circuit.qubits
        self.is_noisy = circuit.has(Channel)
        self.is_narrow = self.aer.method.name == "statevector" and circuit.qubits <= _WIDEST_ON_ARRAYS

    def attempts(self, shots: int) -> Iterator[tuple[Engine, Budget]]:
        """The engines in the order in which they are tried, each with the budget beyond which it gives up."""
        paths, trial = self.paths.estimate(shots), _TRIAL * self.aer.estimate(shots)
        amplitudes = math.inf if self.aer.method.name == "statevector" else _LARGEST_BEFORE_OTHERS
        if self.stim:
            stim = self.stim.estimate(shots)
            if paths < _TRIAL * stim:
                yield self.paths, Budget(_TRIAL * stim, amplitudes)
            yield self.stim, Budget(stim + (_TRIAL if self.is_narrow and not self.is_noisy else trial))
        elif self.near_clifford:
            # Where few paths differ, `paths` is done before the frames could be worked out.
            yield self.paths, Budget(_TRIAL * _TRIAL + 2 * paths, _LARGEST_BEFORE_OTHERS)
            if self.is_noisy or max(self.near_clifford.widths) + _LEAST_DORMANT <= self.width:
                near = self.near_clifford.estimate(shots)
                if paths < _TRIAL * near:
                    yield self.paths, Budget(_TRIAL * near, amplitudes)
                if near < self.aer.estimate(shots):
                    yield self.near_clifford, Budget(3 * near + trial)
        yield self.paths, Budget(math.inf if self.is_narrow else 3 * paths + trial, amplitudes)
        if self.sparse and not self.is_noisy and self.aer.method.name != "stabilizer":
            yield self.sparse, Budget(min(3 * trial, _LONGEST_TRIAL))
        yield self.aer, UNLIMITED

    def batches(self, shots: int, seeds: Seeds, listener: Listener) -> Batches:
        for engine, budget in self.attempts(shots):
            with suppress(GaveUp):
                return engine.batches(shots, seeds, listener, budget)
        raise GaveUp
