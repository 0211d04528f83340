"""Words for syntax errors: what was expected, and what the writer is likely to have meant."""

from __future__ import annotations

from collections.abc import Container, Sequence
from typing import Any

from qlc_runtime.errors import Error, Label, Span

NO_TYPES = "there are no type definitions; build data from tuples, lists, `inl` and `inr`"
_CHARACTERS = {
    ";": "separate items with `,`, and sequence steps with `let x = ... in`",
    "#": "a comment starts with `--`",
    "{}": "group with parentheses",
    "%": "the remainder is `a mod b`",
    "&": "`a && b` is the conjunction of bits",
    "@": "join lists with `append a b`",
    "$": "use parentheses, or `x |> f`",
    "~¬": "negate a bit with `not b`",
    '"“”„`': 'the only string is the path in `import "file.ql"`, in straight quotes on one line',
    "‘’": "a prime is written `'`",
    "–—‐‑": "write `-`, or `--` for a comment; a word processor may have changed it",
    "×·": "write `*`",
    "≤≥≠": "write `<=`, `>=` or `!=`",
    "\ufffd": "the file is not text in an encoding that qlc knows; save it as UTF-8",
}
_CLOSERS = {"(": ")", "[": "]", "LANGLE": "RANGLE"}
_SPELLINGS = {"RANGLE": "⟩", "ARROW": "->", "IN": "in", "THEN": "then", "ELSE": "else", "WITH": "with"}
_OPENERS = {"IN": "LET", "THEN": "IF", "ELSE": "THEN", "WITH": "MATCH"}
_OPENERS |= {closer: opener for opener, closer in _CLOSERS.items()}


def stray_character(span: Span, *, with_help: bool = True) -> Error:
    import unicodedata

    character = span.text
    shown = f"`{character}`" if character.isprintable() else "the character"
    if not (character.isascii() and character.isprintable()):
        shown += f" (U+{ord(character):04X} {unicodedata.name(character, '').lower()}".rstrip() + ")"
    help = next((help for characters, help in _CHARACTERS.items() if character in characters), "")
    return Error("syntax", f"{shown} has no meaning here", span, help=help * with_help)


def unexpected(text: Span, token: Any, stack: Sequence[Any], expected: Container[str]) -> Error:
    """The error for a token, or for None at the end of the text. `stack` holds the symbols that the parser has read."""
    if token is None and not stack:
        start = Span(text.source, text.start, text.start)
        return Error("syntax", "there is no program here", start, help="try `let main = meas (H (new 0))`")
    span = Span(text.source, token.index, token.end) if token else Span(text.source, stack[-1].end, stack[-1].end)
    found = f"`{span.text}`" if token else "the end of the text"
    wanted, opener = _wanted(stack, expected)
    also = [Label(Span(text.source, opener.index, opener.end), "it belongs to this")] if opener else []
    message = f"expected {wanted}, but found {found}" if wanted else f"did not expect {found} here"
    return Error("syntax", message, span, also=also, help=_advice(span.text, [s.type for s in stack], expected))


def _wanted(stack: Sequence[Any], expected: Container[str]) -> tuple[str, Any]:
    """What should come next, and the token that is waiting for it."""
    if "+" not in expected and "=" not in expected:
        for first, words in (("FUN", "an expression"), ("VARIABLE", "a type")):
            if first in expected:
                return words, None
        if "WILDCARD" in expected and "ARROW" not in expected and "." not in expected:
            return "a name or a pattern", None
    closed: list[str] = []
    for index, symbol in reversed(list(enumerate(stack))):
        if symbol.type in _OPENERS:
            closed.append(_OPENERS[symbol.type])
        if symbol.type in closed:
            closed.remove(symbol.type)
            continue
        awaited = next((k for k, v in _OPENERS.items() if v == symbol.type), None)
        after = [later.type for later in stack[index + 1 :]]
        if symbol.type == "LET" and not {"=", "binding", "body", "function", "functions"} & set(after):
            return "`=`", None
        if symbol.type in ("FUN", "LAMBDA", "MU") and not {"ARROW", "."} & set(after):
            return "`->`" if symbol.type == "FUN" else "`.`", None
        if awaited and not (awaited == "IN" and (index == 0 or stack[index - 1].type == "declarations")):
            return f"`{_SPELLINGS.get(awaited, awaited)}`", symbol
    return "", None


def _advice(found: str, read: list[str], expected: Container[str]) -> str:
    starts_something = "INT" in expected and "+" not in expected
    if found in ("<", ">") or (found == "," and "COMPARE" in read):
        return "a tuple is written with parentheses, as `(a, b)`, or with the papers' brackets, as `⟨a, b⟩`"
    if found == "*" or (read[-1:] == ["*"] and "FUN" in expected):
        return "the unit is written `()`, or with the papers' sign `∗` (U+2217); `*` multiplies"
    if found == "=" and "REC" in read[-2:]:
        return "a recursive definition needs a parameter, as in `let rec f x = ...`"
    if found == "=" and "+" in expected:
        return "compare with `==`; a definition starts with `let`, and a variable cannot be assigned to"
    if found == "in" and read[:1] == ["declarations"]:
        return "a file is either one expression or a series of definitions; end this one with `let main = ...`"
    if found == "," and "+" in expected:
        return "a tuple needs its parentheses, as in `(a, b)`"
    if found.startswith('"') or read[-1:] == ["IMPORT"]:
        return _CHARACTERS['"“”„`']
    if found == "!":
        return "negate a bit with `not b`"
    if found == "." and "LAMBDA" not in read and "FUN" not in read:
        return "there are no methods: apply a gate as `H q`; a real has digits on both sides of its point"
    if found in ("->", ".") and ("LAMBDA" in read or "FUN" in read):
        return "a function is written `fun x -> body` or `\\x. body`"
    if found.isalpha() and starts_something and "FUN" not in expected:
        return f"`{found}` is a keyword, and cannot be a name"
    return ""
