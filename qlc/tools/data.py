"""Reads JSON and TOML, also after a word processor or a web page has had them."""

from __future__ import annotations

import json
import re
import tomllib
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from qlc.front.syntax.hints import named_character


def from_json(text: str) -> Any:
    """Raises ValueError, also for a key that is repeated."""
    return _read(lambda text: json.loads(text, object_pairs_hook=_without_repeats), text)


def from_toml(text: str) -> Any:
    """Raises ValueError."""
    return _read(tomllib.loads, text)


def _read(parse: Callable[[str], Any], text: str) -> Any:
    """No-break spaces are tried as they are first, since one may be part of a name or a path."""
    with suppress(ValueError, RecursionError):
        return parse(text)
    try:
        return parse(re.sub(r"[^\S\n\t]", " ", text))
    except (ValueError, RecursionError) as error:
        raise ValueError(f"{error}{_odd_sign(text, str(error))}") from None


def _odd_sign(text: str, complaint: str) -> str:
    place = re.search(r"line (\d+),? column (\d+)", complaint)
    rest = text.split("\n")[int(place[1]) - 1][int(place[2]) - 1 :] if place else ""
    sign = next((sign for sign in rest if not (sign.isascii() or sign.isalnum() or sign.isspace())), "")
    return sign and f"; that line has {named_character(sign)}, which a word processor may have put in"


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(dict(pairs)) < len(pairs):
        raise ValueError("a key is repeated")
    return dict(pairs)
