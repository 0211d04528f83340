"""The messages of syntax errors: what was found, and what was expected."""

from __future__ import annotations

from collections.abc import Container, Sequence
from typing import Any

from qlc.front.syntax import habits
from qlc_runtime.base.errors import Error, Label, Span

_WHY_WANTED = {
    "`in`": "inside an expression, a name is made with `let x = ... in ...`",
    "`then`": "a condition is written `if c then a else b`",
    "`else`": "every `if` has a value, and so needs both arms; to leave a qubit as it is, write `else q`",
    "`with`": "write `match x with pattern -> ... | pattern -> ...`",
    "`=`": "a definition is written `let f x y = ...`",
    "`)`": "close the parenthesis",
    "`]`": "close the bracket",
    "`}`": "a record is written `{a = x, b = y}`, and a changed one `{r with a = x}`",
    "`;`": "a step in place is written `f @ q; rest`; to join lists, write `append a b`",
}
_LAST_STEP = "after the last step comes the value, as in `H @ q; q`"
_CLOSERS = {"(": ")", "[": "]", "{": "}", "@": ";", "LANGLE": "RANGLE"}
_SPELLINGS = {"RANGLE": "⟩", "ARROW": "->", "IN": "in", "THEN": "then", "ELSE": "else", "WITH": "with"}
_OPENERS = {"IN": "LET", "THEN": "IF", "ELSE": "THEN", "WITH": "MATCH"}
_OPENERS |= {closer: opener for opener, closer in _CLOSERS.items()}


def named_character(character: str) -> str:
    import unicodedata

    shown = f"`{character}`" if character.isprintable() else "the character"
    if not (character.isascii() and character.isprintable()):
        shown += f" (U+{ord(character):04X} {unicodedata.name(character, '').lower()}".rstrip() + ")"
    return shown


def stray_character(span: Span, *, in_ql: bool = True) -> Error:
    help = habits.advice(span, in_ql=in_ql)
    return Error("syntax", f"{named_character(span.text)} has no meaning here", span, help=help)


def stray_text(span: Span) -> Error:
    return Error("syntax", f"did not expect `{span.text:.40}` here", span, help=habits.advice(span))


def unexpected(text: Span, token: Any, stack: Sequence[Any], expected: Container[str]) -> Error:
    """Return the error for a token, or for None at the end of the text. `stack` is the parser's stack of symbols."""
    if token is None and not stack:
        start = Span(text.source, text.start, text.start)
        return Error("syntax", "there is no program here", start, help="try `let main = meas (H (new 0))`")
    if [symbol.type for symbol in stack[-2:]] == ["atom", "."]:  # No field follows, so the point is the mistake.
        token, stack, expected = stack[-1], stack[:-1], ("+",)
    span = Span(text.source, token.index, token.end) if token else Span(text.source, stack[-1].end, stack[-1].end)
    read = [symbol.type for symbol in stack]
    found = f"`{span.text}`" if token else "the end of the text"
    wanted, opener = _wanted(stack, expected)
    also = [Label(Span(text.source, opener.index, opener.end), "it belongs to this")] if opener else []
    message = f"expected {wanted}, but found {found}" if wanted else f"did not expect {found} here"
    help = _advice_on_data(span, read) or habits.advice(span) or _advice(span.text, read, expected)
    if wanted == "`in`" and not also[0].span.lead and read[stack.index(opener) - 1] == ";":
        help = f"this `let` is read as one more step: {_LAST_STEP}"
    help = help or _WHY_WANTED.get(wanted, "")
    return Error("syntax", message, span, also=also, help=help)


def _wanted(stack: Sequence[Any], expected: Container[str]) -> tuple[str, Any]:
    """Return what should come next, and the opening token that is waiting for it."""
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


def _advice_on_data(at: Span, read: list[str]) -> str:
    """Return a hint from the parser's state, which says more than one line does of a long declaration or record."""
    found, brackets = at.text, [symbol for symbol in read if symbol in ("(", "[", "{", "@", ";")]
    if found == "type" and "LET" in read:
        return "a type is declared at the top level, outside all definitions"
    if brackets[-1:] == ["{"] and (read[-1] != "{" or found == "}" or "TYPE" in read):
        return habits.in_braces(found, read, in_declaration="TYPE" in read)
    if brackets[-2:] == ["@", "("]:
        return "after `@` stand only names: give each qubit one first, as in `let b = new 0 in`"
    return habits.in_declaration(found, read) if "TYPE" in read else ""


def _advice(found: str, read: list[str], expected: Container[str]) -> str:
    if read[-1:] == [";"]:
        return _LAST_STEP
    if found == "=" and "+" in expected:
        return "compare with `==`; a definition starts with `let`, and a variable cannot be assigned to"
    if found == "in" and read[:1] == ["declarations"]:
        return "a file is either one expression or a series of definitions; end this one with `let main = ...`"
    if found == "," and "+" in expected:
        return "a tuple needs its parentheses, as in `(a, b)`"
    if found.isalpha() and "INT" in expected and "+" not in expected and "FUN" not in expected:
        return f"`{found}` is a keyword, and cannot be a name"
    return ""
