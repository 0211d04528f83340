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
    words, costs = [str(word) for word in command], []
    for _ in range(warm_up + runs):
        if isinstance(found := _once(words), str):
            sys.exit(f"{' '.join(words)} failed:\n{found}")
        costs.append(found)
    *figures, outputs = zip(*costs[warm_up:], strict=True)
    return Cost(*map(statistics.median, figures), outputs[-1])


def attempt(command: Sequence[object], seconds: int, gigabytes: int) -> Cost | None:
    """Return the cost of one run on one thread, or None if the command refuses, or needs more CPU time or memory."""
    limits = f"ulimit -c 0; ulimit -t {seconds}; ulimit -v {gigabytes * 10**9 // 1024}"
    limited = ["/bin/sh", "-c", f'{limits}; OMP_NUM_THREADS=1 RAYON_NUM_THREADS=1 exec "$@"', "sh", *map(str, command)]
    found = _once(limited)
    return found if isinstance(found, Cost) else None


def _once(command: list[str]) -> Cost | str:
    """Return the cost of a command, or its errors if it fails."""
    with tempfile.TemporaryFile() as output, tempfile.TemporaryFile() as errors:
        streams = [(os.POSIX_SPAWN_DUP2, output.fileno(), 1), (os.POSIX_SPAWN_DUP2, errors.fileno(), 2)]
        start = time.perf_counter()
        _, status, usage = os.wait4(os.posix_spawn(command[0], command, _ENVIRONMENT, file_actions=streams), 0)
        wall = time.perf_counter() - start
        if status:
            errors.seek(0)
            return errors.read().decode(errors="replace")
        output.seek(0)
        text = output.read(1 << 16).decode(errors="replace")
    peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return Cost(wall, usage.ru_utime + usage.ru_stime, peak / 1e6, text)
