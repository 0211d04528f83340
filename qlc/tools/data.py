"""Parses JSON and TOML, and tolerates or points out the characters that word processors and web pages put in."""

from __future__ import annotations

import json
import re
import tomllib
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from qlc.front.syntax.hints import named_character


def from_json(text: str) -> Any:
    """Parse JSON. Raise ValueError if it is malformed or repeats a key."""
    return _read(lambda text: json.loads(text, object_pairs_hook=_without_repeats), text)


def from_toml(text: str) -> Any:
    """Parse TOML. Raise ValueError if it is malformed."""
    return _read(tomllib.loads, text)


def _read(parse: Callable[[str], Any], text: str) -> Any:
    """Parse the text as it is, since a path may hold a no-break space, and then with such spaces made plain."""
    with suppress(ValueError, RecursionError):
        return parse(text)
    try:
        return parse(re.sub(r"[^\S\n\t]", " ", text))
    except (ValueError, RecursionError) as error:
        raise ValueError(f"{error}{_character_hint(text, str(error))}") from None


def _character_hint(text: str, message: str) -> str:
    position = re.search(r"line (\d+),? column (\d+)", message)
    rest = text.split("\n")[int(position[1]) - 1][int(position[2]) - 1 :] if position else ""
    odd = next((char for char in rest if not (char.isascii() or char.isalnum() or char.isspace())), "")
    return odd and f"; that line has {named_character(odd)}, which a word processor may have put in"


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(dict(pairs)) < len(pairs):
        raise ValueError("a key is repeated")
    return dict(pairs)
