"""Locates qlc's state folder, and writes files atomically and never over an input."""

from __future__ import annotations

import os
import stat
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar

from qlc_runtime.base.errors import UsageError

_inputs: ContextVar[tuple[set[str], ...]] = ContextVar("inputs", default=())
"""A set of paths for each `guarding_inputs` that this thread is in."""


def state_folder() -> str:
    return os.path.join(os.environ.get("XDG_STATE_HOME") or os.path.expanduser("~/.local/state"), "qlc")


@contextmanager
def guarding_inputs(earlier: Iterable[str] = ()) -> Iterator[set[str]]:
    """Make `write` refuse the `earlier` files and each file that is read in this context. Yields the set of paths."""
    token = _inputs.set((*_inputs.get(), paths := set(earlier)))
    try:
        yield paths
    finally:
        _inputs.reset(token)


def note_input(path: str) -> None:
    """Record that a file has been read. Everything that reads a file calls this."""
    for paths in _inputs.get():
        paths.add(os.path.realpath(path))


def _refuse_input(path: str) -> None:
    """Refuse to overwrite an input, under any link or spelling of its name. A terminal or a pipe loses nothing."""
    for read in (each for paths in _inputs.get() for each in paths):
        with suppress(OSError):
            if os.path.isfile(path) and os.path.samefile(path, read):
                raise UsageError(f"{path} is one of the files that were read; give the output a name of its own")


def write(path: str, data: bytes) -> None:
    """Write a file atomically, so that a failure leaves an earlier file as it was."""
    _refuse_input(path)
    try:
        if os.path.exists(path) and not os.path.isfile(path):
            with open(path, "wb") as device:
                device.write(data)
        else:
            _replace(os.path.realpath(path), data)
    except OSError as error:
        raise UsageError(f"cannot write {path}: {error.strerror}") from None


def _replace(path: str, data: bytes) -> None:
    temporary = os.path.join(os.path.dirname(path), f".qlc-{os.urandom(6).hex()}")
    try:
        with open(temporary, "xb") as file:
            file.write(data)
        if os.path.exists(path):
            os.close(os.open(path, os.O_WRONLY))  # A file that is protected from writing stays so.
            os.chmod(temporary, stat.S_IMODE(os.stat(path).st_mode))
        os.replace(temporary, path)
    finally:
        if os.path.exists(temporary):
            os.unlink(temporary)
