"""Renders Matplotlib figures as reproducible files, and as PNGs for notebooks."""

from __future__ import annotations

import io
import os
import threading
import warnings
from collections.abc import Callable
from importlib.util import find_spec
from typing import TYPE_CHECKING

from qlc_runtime.base.errors import UsageError, need_extra
from qlc_runtime.base.files import write

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MODULES = ("matplotlib", "pylatexenc")
_UNDATED: dict[str, dict[str, None]] = {"svg": {"Date": None}, "png": {}, "pdf": {"CreationDate": None}}
"""For each format, the metadata to leave out so that the same figure always gives the same bytes."""
_DOTS_PER_INCH, _MOST_DOTS = 150, 32_000
_rendering = threading.Lock()
"""Matplotlib's settings and its fonts are shared by all threads."""


def prepare(path: str | os.PathLike[str] | None) -> None:
    """Check the file extension and that Matplotlib is installed, so that a failure comes before any work."""
    if path is not None and _format(path) not in _UNDATED:
        raise UsageError(f"the name of a picture ends in .svg, .png or .pdf, and {os.fspath(path)} does not")
    for module in _MODULES:
        need_extra(module, "plot", "a picture")


def saved(figure: Figure, path: str | os.PathLike[str] | None) -> Figure:
    if path is not None:
        write(os.fspath(path), _rendered(figure, _format(path), _DOTS_PER_INCH))
    return figure


def for_notebook(figure: Callable[[], Figure]) -> bytes | None:
    """Return a PNG, or None without the `plot` extra, so that the notebook shows text instead."""
    return _rendered(figure(), "png", 80) if all(map(find_spec, _MODULES)) else None


def _format(path: str | os.PathLike[str]) -> str:
    return os.path.splitext(path)[1][1:].lower()


def _rendered(figure: Figure, format: str, dots_per_inch: float) -> bytes:
    import matplotlib

    buffer = io.BytesIO()
    dots_per_inch = min(dots_per_inch, _MOST_DOTS / max(figure.get_size_inches()))
    with _rendering, matplotlib.rc_context({"svg.hashsalt": "qlc"}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from font")  # Such characters show as boxes.
        figure.savefig(buffer, format=format, dpi=dots_per_inch, bbox_inches="tight", metadata=_UNDATED[format])
    return buffer.getvalue()
