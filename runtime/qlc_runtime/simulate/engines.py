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
from qlc_runtime.ir.circuit import Circuit
from qlc_runtime.readout.readout import Readout
from qlc_runtime.simulate.frames.engine import Frames, is_clifford
from qlc_runtime.simulate.methods import method
from qlc_runtime.simulate.paths.engine import Budget, Paths, least_seconds
from qlc_runtime.simulate.pilots import GaveUp, Sampler
from qlc_runtime.simulate.script.arranging import needed
from qlc_runtime.simulate.script.writing import script
from qlc_runtime.simulate.tally import Tally

_TRIAL = 0.1
_WIDEST_ON_ARRAYS = 18
"""Up to here, paths cost no more than Aer's state vector even if no two shots share one."""
_LARGEST_BEFORE_OTHERS = 1 << 22
"""A stabilizer state has no amplitudes, and a matrix product state is often far cheaper than its estimate."""


class Engines:
    def __init__(self, circuit: Circuit, readout: Readout, most_turns: int, on_aer: Callable[[], Sampler]) -> None:
        """`on_aer` is called only if Aer is needed."""
        self.script, self.most_turns, self.on_aer = needed(script(circuit, readout)), most_turns, on_aer
        self.method = method(circuit)
        self.is_narrow = self.method.name == "statevector" and circuit.qubits <= _WIDEST_ON_ARRAYS
        self.frames = Frames(self.script, most_turns) if is_clifford(self.script) else None

    @cached_property
    def paths(self) -> Paths:
        return Paths(self.script, self.most_turns)

    def sample(self, shots: int, seeds: Seeds, listener: Listener) -> Tally:
        trial, by_paths = _TRIAL * self.method.seconds(shots), least_seconds(self.script)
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
