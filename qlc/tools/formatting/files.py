"""Formats files in place. Each keeps its encoding and its line endings."""

from __future__ import annotations

import re
from pathlib import Path

from qlc.front.syntax import source
from qlc.frontend import calculus
from qlc.tools.formatting.text import formatted
from qlc_runtime.base.errors import UsageError


def programs_in(path: str) -> list[str]:
    """Return the file itself, or the `.ql` files under a folder, except hidden ones."""
    if not Path(path).is_dir():
        return [path]
    found = (file for file in Path(path).rglob("*.ql") if file.is_file())
    return sorted(str(file) for file in found if not any(part[0] == "." for part in file.relative_to(path).parts))


def reformatted(name: str, data: bytes) -> bytes:
    bom, encoding = source.encoding_of(data)
    try:
        text = data[len(bom) :].decode(encoding)
    except UnicodeDecodeError:
        raise UsageError(f"{name} has bytes that are not text, which formatting would lose; save it as UTF-8") from None
    if calculus(program := source.from_text(name, text)) != "ql":
        raise UsageError(f"{name} is in another calculus, and only .ql files are formatted")
    ending = re.search("\r\n?|\n", text)
    return bom + formatted(program).replace("\n", ending[0] if ending else "\n").encode(encoding)
