"""Imports what every command needs, in two thirds of Python's time. For a small program, that is most of the work.

The bytecode of our modules is cached in one file, beside Python's own caches, and is as fresh as those are. Without
that file they are imported as usual.
"""

from __future__ import annotations

import marshal
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from types import CodeType, ModuleType

import qlc_runtime

_HOME = __file__, qlc_runtime.__file__

_Module = tuple[str, str, tuple[int, int], CodeType]
"""Its name, its file, the time and the size that the file had, and its code."""


def load_quickly(*names: str) -> None:
    # SLY needs these only to build tables, and qlc has no translations for argparse to look for.
    with _standing_in(_Postponed("inspect"), _Postponed("copy")):
        __import__("sly")
    with _standing_in(_Untranslated("gettext")):
        __import__("argparse")
    cache = f"{__spec__.cached}s" if __spec__ and __spec__.cached else None
    if cache and (modules := _read(cache)):
        with _standing_in(_Untyped("typing")):
            for name, path, _, code in modules:
                _run(name, path, code)
        return
    before = set(sys.modules)
    for name in names:
        __import__(name)
    if cache and not sys.dont_write_bytecode and os.access(os.path.dirname(cache), os.W_OK):
        ours = [name for name in sys.modules if name.startswith(("qlc.", "qlc_runtime."))]
        _write(cache, [name for name in ours if name not in before])


def _stamp(path: str) -> tuple[int, int]:
    found = os.stat(path)
    return found.st_mtime_ns, found.st_size


def _read(cache: str) -> list[_Module]:
    """Nothing, if it is missing, damaged or stale, or is that of another copy of a package."""
    with suppress(OSError, EOFError, ValueError, TypeError), open(cache, "rb") as file:
        home, modules = marshal.loads(file.read())
        if home == _HOME and all(_stamp(path) == stamp for _, path, stamp, _ in modules):
            return list(modules)
    return []


def _write(cache: str, names: list[str]) -> None:
    """Python lists a module after those that it imports."""
    from qlc_runtime.base.errors import UsageError
    from qlc_runtime.base.files import write

    with suppress(OSError, UsageError):
        loaders = [vars(sys.modules[name])["__loader__"] for name in names]
        modules = [(each.name, each.path, _stamp(each.path), each.get_code(each.name)) for each in loaders]
        write(cache, marshal.dumps((_HOME, modules)))


def _run(name: str, path: str, code: CodeType) -> None:
    if name not in sys.modules:
        package, _, last = name.rpartition(".")
        module = sys.modules[name] = ModuleType(name)
        module.__file__ = path
        if path.endswith("__init__.py"):
            module.__path__ = [os.path.dirname(path)]
        exec(code, vars(module))
        setattr(sys.modules[package], last, module)


@contextmanager
def _standing_in(*modules: ModuleType) -> Iterator[None]:
    missing = {module.__name__: module for module in modules if module.__name__ not in sys.modules}
    sys.modules.update(missing)
    try:
        yield
    finally:
        for name in missing:
            del sys.modules[name]


class _Postponed(ModuleType):
    """It is imported when it is first used."""

    def __getattr__(self, name: str) -> object:
        return getattr(__import__(self.__name__), name)


class _Untranslated(ModuleType):
    def gettext(self, message: str) -> str:
        return message

    def ngettext(self, singular: str, plural: str, count: int) -> str:
        return singular if count == 1 else plural


class _Untyped(ModuleType):
    """All that the cached modules take from `typing`. They need it only for annotations."""

    TYPE_CHECKING = False
    Any = NoReturn = Self = TextIO = TypeAlias = object
    TypeVar = str

    def dataclass_transform(self, **options: bool) -> Callable[[type], type]:
        return lambda decorated: decorated
