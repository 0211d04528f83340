"""Follows one shot on the host, for `qlc run --debug`."""

from __future__ import annotations

from qlc.execute.plan import Planner
from qlc_runtime.base.listener import Listener
from qlc_runtime.base.memory import memory_errors
from qlc_runtime.base.seeds import Seeds
from qlc_runtime.engines.host.debugging import Debugger
from qlc_runtime.engines.host.qubits import DenseSimulator
from qlc_runtime.engines.host.weighing import Shots
from qlc_runtime.engines.sparse.simulator import SparseSimulator
from qlc_runtime.results.samples import Samples


def one_shot(planner: Planner, engine: str | None, seeds: Seeds, listener: Listener) -> Samples:
    """A sparse state is the default, since it takes any width and one shot of a narrow program is quick anyway."""
    simulator = DenseSimulator() if engine == "host" else SparseSimulator()
    host = Debugger(planner.machine, planner.interface.output, Shots(1, seeds.next()), simulator)
    host.say = listener.say
    with memory_errors(planner.program.span, "debug a smaller case, or try the other of `--engine sparse` and `host`"):
        return host.run(planner.interface.inputs, listener)
