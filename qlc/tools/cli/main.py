"""The entry point of `qlc`: sets up streams, signals and garbage collection, and runs a subcommand."""

from __future__ import annotations

import gc
import io
import os
import signal
import sys
from collections.abc import Sequence
from functools import partial


def main() -> int:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    if sys.argv[1:2] in (["run"], ["result"], ["test"]):
        # Python only notices Ctrl-C between its own instructions, which is never while Aer runs.
        signal.signal(signal.SIGINT, signal.SIG_DFL)
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # Its threads only spin on matrices as small as gates.
    elif sys.argv[1:2] not in (["bench"], ["repl"], ["lsp"]):  # These read many programs, and each leaves cycles.
        gc.disable()
    status = execute(sys.argv[1:])
    gc.freeze()  # Otherwise the interpreter would search every object for cycles on its way out.
    return status


def execute(words: Sequence[str]) -> int:
    """Run a command line, and return its exit status. The compiler is imported only now that the process is set up."""
    from qlc.tools.cli.arguments import parse_arguments
    from qlc.tools.cli.commands import perform
    from qlc.tools.cli.outcome import attempt

    return attempt(partial(perform, parse_arguments(words)))
