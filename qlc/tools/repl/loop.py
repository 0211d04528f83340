"""The REPL's main loop, on a terminal or on piped input."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator
from functools import partial

from qlc.front.syntax import source
from qlc.tools.repl.entries import cleaned, from_lines
from qlc.tools.repl.session import Session
from qlc_runtime.base.version import VERSION


def read_eval_print(session: Session, files: list[str], attempt: Callable[[Callable[[], str]], int]) -> int:
    """Run the REPL, and return its exit status, which for piped input is that of the first error.

    `attempt` runs an action, prints its output or its error, and returns a status.
    """
    interactive = bool(sys.stdin) and sys.stdin.isatty()
    if interactive:
        print(f"qlc {VERSION}. :help lists the commands, and Ctrl-D leaves.")
    statuses = [attempt(partial(_text, session.load, path)) for path in files]
    for entry in filter(None, map(cleaned, _from_terminal(session) if interactive else from_lines(_lines()))):
        statuses.append(attempt(partial(_text, session.answer, entry)))
        if session.has_ended or (sys.stdout and sys.stdout.closed):
            break
    return 0 if interactive else next(filter(None, statuses), 0)


def _text(answer: Callable[[str], list[str]], entry: str) -> str:
    return "".join(f"{line}\n" for line in answer(entry))


def _from_terminal(session: Session) -> Iterator[str]:
    from qlc.tools.repl.terminal import entries

    return entries(session)


def _lines() -> Iterator[str]:
    """Yield input lines as they come, so that another process can drive the REPL. UTF-16 and UTF-32 are read whole."""
    for data in sys.stdin.buffer if sys.stdin else ():
        text = source.decode(data + sys.stdin.buffer.read() if b"\0" in data else data)
        yield from source.from_text("", text).text.removesuffix("\n").split("\n")
