"""Physical qubits and run time, from Q#'s resource estimator: a surface code with round-based magic state factories."""

from __future__ import annotations

import io
import os
from collections.abc import Mapping
from contextlib import redirect_stdout
from typing import Any

from qlc_runtime.base.errors import BackendError, UsageError, need_extra

_GATE, _MEASUREMENT = 50, 100
"""Their times in nanoseconds, as for superconducting qubits in Beverland et al., arXiv 2211.07629."""
_DISTANCES = range(3, 52, 2)
_THRESHOLD = 0.01


def check_request(error_rate: float, budget: float) -> None:
    if not 0 < error_rate < _THRESHOLD:
        raise UsageError(f"the error rate must be above 0, and below the code's threshold of {_THRESHOLD}")
    if not 0 < budget < 1:
        raise UsageError("the budget is the probability that the whole run fails, between 0 and 1")
    for module in ("qdk", "pandas"):
        need_extra(module, "estimate", "`--physical`")


def trade_offs(figures: Mapping[str, int], error_rate: float, budget: float) -> list[dict[str, Any]]:
    """Return the estimator's best ways to run a program, with the fewest qubits first.

    An estimate has no depths, so each rotation is taken to need a layer of its own.
    """
    os.environ["QDK_PYTHON_TELEMETRY"] = os.environ["QSHARP_PYTHON_TELEMETRY"] = "none"  # It is read on import.
    from qdk import qre
    from qdk.estimator import LogicalCounts
    from qdk.qre.application import QSharpApplication
    from qdk.qre.models import GateBased, RoundBasedFactory, SurfaceCode

    names = {"numQubits": "qubits", "tCount": "t_gates", "cczCount": "toffolis", "measurementCount": "measurements"}
    names |= {"rotationCount": "rotations", "rotationDepth": "rotations"}
    counts = LogicalCounts({theirs: figures[ours] for theirs, ours in names.items()})
    machine = GateBased(error_rate=error_rate, gate_time=_GATE, measurement_time=_MEASUREMENT)
    codes = SurfaceCode.q(distance=list(_DISTANCES)) * RoundBasedFactory.q(use_cache=False)
    try:
        with redirect_stdout(io.StringIO()):
            found = list(qre.estimate(QSharpApplication(counts), machine, codes, max_error=budget))
    except OverflowError:
        raise BackendError("these counts are too large for Q#'s estimator") from None
    if not found:
        raise BackendError("Q#'s estimator finds no way within the budget; lower `--error-rate`, or raise `--budget`")
    ways = [{"qubits": each.qubits, "seconds": each.runtime / 1e9, "error": each.error} for each in found]
    return sorted(ways, key=lambda way: way["qubits"])
