"""A compiler from the quantum lambda calculus to dynamic circuits. The names below are its whole public interface."""

from typing import Any as _Any

from qlc.api.functions import check, compile, decode, result, run, submit
from qlc.api.program import Program
from qlc.api.result import Result
from qlc_runtime.base.errors import BackendError, Error, UsageError
from qlc_runtime.base.version import VERSION as __version__
from qlc_runtime.readout.values import Function, Inl, Inr, Ket, List, Record, Variant, show

__all__ = [
    "BackendError",
    "Error",
    "Function",
    "Inl",
    "Inr",
    "Ket",
    "List",
    "Program",
    "Record",
    "Result",
    "UsageError",
    "Variant",
    "__version__",
    "check",
    "compile",
    "decode",
    "result",
    "run",
    "show",
    "submit",
]


def load_ipython_extension(shell: _Any) -> None:
    """IPython calls this for `%load_ext qlc`."""
    from qlc.tools.cli.notebook import cell

    shell.register_magic_function(cell, "cell", "qlc")
