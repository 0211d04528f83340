"""Measures whole processes, start-up included."""

import argparse
import os
import statistics
import sys
import sysconfig
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

QLC = Path(sysconfig.get_path("scripts")) / "qlc"
PROGRAMS = Path(__file__).parent.parent / "tests/programs"
_ENVIRONMENT = {**os.environ, "QDK_PYTHON_TELEMETRY": "none", "PYTHONDONTWRITEBYTECODE": ""}


class Cost(NamedTuple):
    wall: float
    cpu: float
    """User and system time, in seconds, over all threads."""
    megabytes: float
    output: str


def number_of_runs(description: str | None) -> int:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--runs", type=int, default=5, help="report the median of this many (default 5)")
    if (runs := parser.parse_args().runs) < 1:
        parser.error("--runs must be at least 1")
    return runs


def measure(command: Sequence[object], runs: int, warm_up: bool = True) -> Cost:
    """Return a command's median cost over `runs` runs. A warm-up run caches the bytecode, and is not counted."""
    costs = [_once([str(word) for word in command]) for _ in range(warm_up + runs)][warm_up:]
    *figures, outputs = zip(*costs, strict=True)
    return Cost(*map(statistics.median, figures), outputs[-1])


def _once(command: list[str]) -> Cost:
    with tempfile.TemporaryFile() as output, tempfile.TemporaryFile() as errors:
        streams = [(os.POSIX_SPAWN_DUP2, output.fileno(), 1), (os.POSIX_SPAWN_DUP2, errors.fileno(), 2)]
        start = time.perf_counter()
        _, status, usage = os.wait4(os.posix_spawn(command[0], command, _ENVIRONMENT, file_actions=streams), 0)
        wall = time.perf_counter() - start
        if status:
            errors.seek(0)
            sys.exit(f"{' '.join(command)} failed:\n{errors.read().decode(errors='replace')}")
        output.seek(0)
        text = output.read(1 << 16).decode(errors="replace")
    peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return Cost(wall, usage.ru_utime + usage.ru_stime, peak / 1e6, text)
