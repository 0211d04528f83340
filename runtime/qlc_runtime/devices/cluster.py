"""Spreads work over a Dask cluster. Dask runs a lost worker's tasks again elsewhere."""

from __future__ import annotations

import operator
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, TypeVar

from qlc_runtime.base.errors import BackendError, UsageError, need_extra
from qlc_runtime.base.listener import Listener
from qlc_runtime.base.memory import TooLarge
from qlc_runtime.base.seeds import Seeds
from qlc_runtime.engines.protocol import Batches, GaveUp, Sampler
from qlc_runtime.results.samples import Samples

T = TypeVar("T")
_MOST_TASKS = 1024
_CONNECT_SECONDS = 10
"""How long to wait for the scheduler to answer."""


def spread(address: str, task: Callable[[Any], T], items: Sequence[Any], listener: Listener) -> list[T]:
    need_extra("distributed", "cluster", "a cluster")
    from distributed import Client, as_completed

    try:
        with Client(address, timeout=_CONNECT_SECONDS, set_as_default=False) as client:
            if not client.nthreads():
                listener.note("the cluster has no workers yet; waiting for one")
            shared = client.submit(_itself, task, pure=False)
            futures = [client.submit(operator.call, shared, item, pure=False) for item in items]
            for done, future in enumerate(as_completed(futures, loop=client.loop), 1):
                if future.status == "error":
                    failure = future.exception()
                    client.cancel(futures)
                    raise failure
                listener.progress(done / len(futures), f"{done} of {len(futures)} tasks")
            return list(client.gather(futures))
    except (BackendError, UsageError, GaveUp, TooLarge):
        raise
    except Exception as error:
        raise BackendError(f"the cluster at {address} failed: {error}") from None


def sample(address: str | None, sampler: Sampler, shots: int, seeds: Seeds, listener: Listener) -> Samples:
    """Sample a circuit on the cluster, or without an address on this machine. The counts are the same either way."""
    batches = sampler.batches(shots, seeds, listener)
    if not address:
        return batches.run(listener)
    tasks = min(batches.count, _MOST_TASKS)
    shares = [range(number * batches.count // tasks, (number + 1) * batches.count // tasks) for number in range(tasks)]
    for found in spread(address, partial(_drawn, batches.replace(drawn=Samples(""))), shares, listener):
        batches.drawn.add(found)
    return batches.drawn


def _drawn(batches: Batches, numbers: range) -> Samples:
    return batches.replace(drawn=Samples("")).run(Listener(), numbers)


def _itself(task: T) -> T:
    return task
