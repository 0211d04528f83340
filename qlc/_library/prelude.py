"""Finds the definitions of the prelude one at a time, so that a program pays only for those that it uses."""

from __future__ import annotations

import os
import re
from functools import cache

from qlc_runtime.errors import Source, Span


@cache
def index() -> dict[str, Span]:
    """Where each name is defined."""
    with open(os.path.join(os.path.dirname(__file__), "prelude.ql"), encoding="utf-8") as file:
        source = Source("<prelude>", file.read(), library=True)
    heads = list(re.finditer(r"^let (?:rec )?(\w+)", source.text, re.MULTILINE))
    ends = [head.start() for head in heads[1:]] + [len(source.text)]
    return {head[1]: Span(source, head.start(), end) for head, end in zip(heads, ends, strict=True)}
