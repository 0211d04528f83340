"""Tells the user how a run is going, on standard error."""

from __future__ import annotations

import sys
import time
from typing import Self

from qlc_runtime.base.listener import Listener

_DELAY, _INTERVAL = 1.0, 0.2  # Seconds before the first update, and between updates.
_CLEAR_LINE = "\r\x1b[K"


class Progress(Listener):
    """Prints notes, and on a terminal a progress line once a run has taken a while."""

    def __init__(self) -> None:
        self.start = time.monotonic()
        self.due = self.start + _DELAY
        self.showing = False

    def note(self, text: str) -> None:
        self.alert(text, "note")

    def alert(self, text: str, severity: str = "warning") -> None:
        self.say(f"{severity}: {text}")

    def say(self, line: str) -> None:
        self.clear()
        print(line, file=sys.stderr)

    def progress(self, done: float, detail: str) -> None:
        if time.monotonic() >= self.due and sys.stderr.isatty():
            self.due, self.showing = time.monotonic() + _INTERVAL, True
            text = f"{max(done, 0):.1%} done{self.time_left(done)}: {detail}"
            print(_CLEAR_LINE + text, end="", file=sys.stderr, flush=True)

    def time_left(self, done: float) -> str:
        from datetime import timedelta  # Every command imports this module, and few get here.

        if done <= 1e-4:
            return ""
        return f", about {timedelta(seconds=round((time.monotonic() - self.start) * (1 / done - 1)))} left"

    def clear(self) -> None:
        if self.showing:
            self.showing = False
            print(_CLEAR_LINE, end="", file=sys.stderr, flush=True)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.clear()
