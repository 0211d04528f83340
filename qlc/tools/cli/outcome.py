"""Prints a command's output, and turns any exception into a message and an exit status."""

from __future__ import annotations

import os
import sys
from collections.abc import Callable
from contextlib import suppress
from typing import TextIO

from qlc_runtime.base.errors import BackendError, Error, UsageError

_TO_ASCII = {"-": "─", "|": "│║┤├╡╞", "=": "═", "+": "┌┐└┘┬┴┼╥╨╫╪╩╬╔╗╚╝", "*": "■", "<": "«", ">": "»"}
"""ASCII replacements for box-drawing characters, for a terminal without Unicode."""


class Failed(Exception):
    """A command failed, but still has output to print."""

    def __init__(self, reasons: str, output: str, status: int = 1) -> None:
        super().__init__(reasons)
        self.output, self.status = output, status


def attempt(command: Callable[[], str]) -> int:
    try:
        return _report(command)
    except (Error, UsageError, BackendError) as error:
        return _fail(*status_and_message(error))
    except MemoryError:
        return _fail(1, "error[limit]: qlc ran out of memory")
    except KeyboardInterrupt:
        return _fail(130, "interrupted")
    except Exception as error:
        if os.environ.get("QLC_DEBUG"):
            raise
        details = f"{type(error).__name__}: {error}"
        return _fail(70, f"internal error: this is a bug in qlc ({details:.300}); set QLC_DEBUG=1 to see where")


def status_and_message(error: Error | UsageError | BackendError) -> tuple[int, str]:
    if isinstance(error, Error):
        return 1, str(error)
    return (2, f"error[usage]: {error}") if isinstance(error, UsageError) else (3, f"error[backend]: {error}")


def _report(command: Callable[[], str]) -> int:
    try:
        return show(command())
    except Failed as failure:
        show(failure.output)
        return _fail(failure.status, str(failure))


def show(text: str) -> int:
    if (error := _write(text, sys.stdout)) and not isinstance(error, BrokenPipeError):
        raise UsageError(f"cannot write the output: {error.strerror}")
    return 0


def _fail(status: int, message: str) -> int:
    _write(message and message + "\n", sys.stderr)
    return status


def _write(text: str, stream: TextIO | None) -> OSError | None:
    if not text or not stream or stream.closed:
        return None
    if not text.isascii() and "utf" not in (stream.encoding or "utf").lower():
        text = text.replace("±", "+-").translate(
            {ord(char): plain for plain, chars in _TO_ASCII.items() for char in chars}
        )
    try:
        print(text, end="", file=stream, flush=True)
    except OSError as error:
        with suppress(OSError):
            stream.close()  # Python would try to flush it once more.
        return error
    return None
