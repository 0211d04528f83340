"""The `%%qlc` cell magic for IPython and Jupyter. Its first line takes a subcommand and flags, as `qlc` does."""

from __future__ import annotations

import shlex
from typing import Any

from qlc.front.syntax import source
from qlc.tools.cli import commands
from qlc.tools.cli.arguments import parse_arguments

_DISPLAYED = {"run": commands.sample, "compile": commands.compiled, "draw": commands.compiled}
_PRINTED = ("check", "stats", "trace")
_FOR_FILES_AND_TEXT = ("json", "output", "plot", "emit", "no_wait", "dry_run")
"""With one of these flags, a cell does just what the command does."""


def cell(line: str, text: str) -> Any:
    """Run the cell as a qlc program: `%%qlc [run|draw|compile|check|stats|trace] [FLAGS]`.

    `run`, the default, gives a `qlc.Result`, and `draw` and `compile` give a `qlc.Program`. The others print.
    """
    from IPython.core.error import UsageError

    try:
        words = shlex.split(line)
    except ValueError as error:
        raise UsageError(f"{error}") from None
    command = words.pop(0) if words and not words[0].startswith("-") else "run"
    if command not in (*_DISPLAYED, *_PRINTED):
        raise UsageError(f"a cell takes one of {', '.join([*_DISPLAYED, *_PRINTED])}, not {command}")
    try:
        options = parse_arguments([command, "-", *words])
    except SystemExit as stop:
        if stop.code:
            raise UsageError(f"`%%qlc {command} --help` lists the flags") from None
        return None
    options.file = source.from_text("<cell>", text)
    if command in _DISPLAYED and not any(getattr(options, flag, None) for flag in _FOR_FILES_AND_TEXT):
        return _DISPLAYED[command](options)
    return print(commands.perform(options), end="")
