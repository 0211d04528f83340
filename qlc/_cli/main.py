"""Runs a command, and turns whatever goes wrong into a message and an exit status."""

from __future__ import annotations

import gc
import io
import os
import signal
import sys
from argparse import Namespace
from collections.abc import Sequence

from qlc._cli.arguments import parse_arguments
from qlc._cli.commands import COMMANDS, Failed
from qlc_runtime.errors import BackendError, Error, UsageError


def main() -> int:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    if sys.argv[1:2] in (["run"], ["result"]):
        # Python only notices Ctrl-C between its own instructions, which is never while Aer runs.
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    elif sys.argv[1:2] != ["bench"]:  # A suite compiles many programs, and each leaves cycles behind.
        gc.disable()
    status = execute(sys.argv[1:])
    if "qiskit" not in sys.modules and "distributed" not in sys.modules:
        sys.stderr.flush()
        os._exit(status)  # To free each object would take a tenth of the time, and nothing else is left to do.
    return status


def execute(words: Sequence[str]) -> int:
    options = parse_arguments(words)
    try:
        return _report(options)
    except Error as error:
        return _fail(1, str(error))
    except UsageError as error:
        return _fail(2, f"error[usage]: {error}")
    except BackendError as error:
        return _fail(3, f"error[backend]: {error}")
    except MemoryError:
        return _fail(1, "error[limit]: qlc ran out of memory")
    except KeyboardInterrupt:
        return _fail(130, "interrupted")
    except Exception as error:
        if os.environ.get("QLC_DEBUG"):
            raise
        details = f"{type(error).__name__}: {error}"
        return _fail(70, f"internal error: this is a bug in qlc ({details:.300}); set QLC_DEBUG=1 to see where")


def _report(options: Namespace) -> int:
    try:
        return _print(COMMANDS[options.command](options))
    except Failed as failure:
        _print(failure.output)
        return _fail(1, str(failure))


def _print(text: str) -> int:
    try:
        print(text, end="", flush=True)
    except OSError as error:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # Python would try to flush once more.
        if not isinstance(error, BrokenPipeError):
            raise UsageError(f"cannot write the output: {error.strerror}") from None
    return 0


def _fail(status: int, message: str) -> int:
    if message:
        print(message, file=sys.stderr)
    return status
