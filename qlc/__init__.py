"""A compiler from the quantum lambda calculus to dynamic circuits. The names below are its whole public interface."""

import typing as _typing
from importlib import import_module as _import_module

if _typing.TYPE_CHECKING:
    from qlc.api.faults import Faults
    from qlc.api.functions import check, compile, decode, faults, result, run, submit
    from qlc.api.optimizing import optimize
    from qlc.api.program import Program
    from qlc.api.result import Result
    from qlc.api.sampler import Sampler
    from qlc.api.sweeps import Sweep
    from qlc_runtime.base.errors import BackendError, Error, UsageError
    from qlc_runtime.base.version import VERSION as __version__
    from qlc_runtime.results.values import Function, Inl, Inr, Ket, List, Record, Variant, show

__all__ = [
    "BackendError",
    "Error",
    "Faults",
    "Function",
    "Inl",
    "Inr",
    "Ket",
    "List",
    "Program",
    "Record",
    "Result",
    "Sampler",
    "Sweep",
    "UsageError",
    "Variant",
    "__version__",
    "check",
    "compile",
    "decode",
    "faults",
    "optimize",
    "result",
    "run",
    "show",
    "submit",
]


def __getattr__(name: str) -> _typing.Any:
    """The compiler is loaded when it is first used, so that the command can set its process up before that."""
    if name not in __all__:
        raise AttributeError(f"module 'qlc' has no attribute {name!r}")
    if name == "__version__":
        return _import_module("qlc_runtime.base.version").VERSION
    if module := {"optimize": "optimizing", "Sampler": "sampler", "Sweep": "sweeps"}.get(name):  # Few need these.
        return getattr(_import_module(f"qlc.api.{module}"), name)
    modules = map(_import_module, ("qlc_runtime.results.values", "qlc_runtime.base.errors", "qlc.api.functions"))
    return next(getattr(each, name) for each in modules if hasattr(each, name))


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})


def load_ipython_extension(shell: _typing.Any) -> None:
    """IPython calls this for `%load_ext qlc`."""
    from qlc.tools.cli.notebook import cell

    shell.register_magic_function(cell, "cell", "qlc")
