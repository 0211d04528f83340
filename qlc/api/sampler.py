"""`qlc.Sampler`, which gives Qiskit's primitives qlc's engines."""

from __future__ import annotations

import math
from collections.abc import Iterable
from functools import partial
from typing import Any, cast
from uuid import uuid4

import numpy as np
from qiskit.primitives import BasePrimitiveJob, BaseSamplerV2, BitArray, DataBin, PrimitiveResult, SamplerPubResult
from qiskit.primitives.containers.sampler_pub import SamplerPub
from qiskit.providers import JobStatus

from qlc.api import functions
from qlc.api.request import at_least, noise_model
from qlc.api.result import Result
from qlc.api.sweeps import Sweep
from qlc.front.foreign.reading import of_circuit
from qlc.options import SHOTS
from qlc_runtime.base.errors import BackendError

_POINTS_AT_A_TIME = 1000


class Sampler(BaseSamplerV2):  # type: ignore[misc]
    """A sampler for Qiskit on qlc's engines. `noise` is a model as for `qlc.run`."""

    def __init__(self, seed: int | np.random.Generator | None = None, noise: functions.Noise = None) -> None:
        if seed is not None and not isinstance(seed, np.random.Generator):
            at_least(0, "seed", seed, most=1 << 128)
        noise_model(noise)
        self._seed, self._noise = seed, noise

    def run(self, pubs: Iterable[Any], *, shots: int | None = None) -> Any:
        """Sample each circuit at each of its points, and return a job that is done."""
        seeds = np.random.default_rng(self._seed)
        coerced = [SamplerPub.coerce(pub, SHOTS if shots is None else shots) for pub in pubs]
        return _Job(PrimitiveResult([self._sample(pub, seeds) for pub in coerced], metadata={"version": 2}))

    def _sample(self, pub: Any, seeds: np.random.Generator) -> Any:
        circuit, count = pub.circuit, math.prod(pub.shape)
        points = pub.parameter_values.as_array(circuit.parameters).reshape(count, circuit.num_parameters)
        bits = np.zeros((count, pub.shots, circuit.num_clbits), bool)
        for start in range(0, count if circuit.num_clbits else 0, _POINTS_AT_A_TIME):
            some = points[start : start + _POINTS_AT_A_TIME]
            for number, found in enumerate(self._results(circuit, some, pub.shots, seeds), start):
                if found.unfinished:
                    raise BackendError(f"{found.unfinished:,} shots of the circuit {circuit.name!r} do not end")
                bits[number] = found.to_array()
        bits = bits.reshape(*pub.shape, pub.shots, circuit.num_clbits)
        columns = {each.name: [circuit.find_bit(bit).index for bit in each] for each in circuit.cregs}
        arrays = {name: BitArray.from_bool_array(bits[..., own], order="little") for name, own in columns.items()}
        metadata = {"shots": pub.shots, "circuit_metadata": circuit.metadata}
        return SamplerPubResult(DataBin(**arrays, shape=pub.shape), metadata=metadata)

    def _results(self, circuit: Any, points: Any, shots: int, seeds: np.random.Generator) -> Iterable[Result]:
        """Run a circuit at some points. One is compiled with its values, and several are a sweep of one circuit."""
        run = partial(functions.run, of_circuit(circuit, "bits"), shots=shots, noise=self._noise, memory=True)
        if len(points) > 1 and circuit.num_parameters:
            return cast(Sweep, run(_sweep=points, seed=int(seeds.integers(1 << 62))))
        return (run(args=point, seed=int(seeds.integers(1 << 62))) for point in points)


class _Job(BasePrimitiveJob):  # type: ignore[misc]
    def __init__(self, result: Any) -> None:
        super().__init__(str(uuid4()))
        self._result = result

    def result(self) -> Any:
        return self._result

    def status(self) -> Any:
        return JobStatus.DONE

    def done(self) -> bool:
        return True

    def running(self) -> bool:
        return False

    def cancelled(self) -> bool:
        return False

    def in_final_state(self) -> bool:
        return True

    def cancel(self) -> bool:
        return False
