"""The lexer of OpenQASM. It drops pragmas and annotations, and refuses pulses."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from typing import Any, NoReturn

import sly

from qlc.front.openqasm.dialects import Dialect
from qlc.front.openqasm.qubits import MOST_QUBITS
from qlc.front.openqasm.syntax import Indexed, Literal, Name
from qlc_runtime.base.errors import Error, Source, Span


def _kinds(**spellings: str) -> dict[str, str]:
    return {word: kind for kind, words in spellings.items() for word in words.split()}


def _keywords(words: str) -> dict[str, str]:
    return {word: word.upper() for word in words.split()}


_VERSION_2 = _keywords("OPENQASM include gate opaque measure if")
_VERSION_2 |= _kinds(REGISTER="qreg creg", INSTRUCTION="reset barrier")
_VERSION_3 = _VERSION_2 | _keywords(
    "else for in while switch case default return def extern let box delay pow complex array"
)
_VERSION_3 |= _kinds(
    SCALAR="bit bool int uint float angle duration stretch qubit",
    ROLE="const input output readonly mutable",
    MODIFIER="inv ctrl negctrl",
    EXIT="break continue end",
    INSTRUCTION="nop",
    LITERAL="true false",
    PULSES="cal defcal defcalgrammar",
    PRAGMA="pragma",
    DURATIONOF="durationof",
)
del _VERSION_3["opaque"]
_OPERATORS = _kinds(
    POWER="**", CONCAT="++", ARROW="->", AND="&&", OR="||", SHIFT="<< >>", ORDER="< <= > >=", EQUAL="== !="
)
_PER_SECOND = {"s": 1.0, "ms": 1e3, "us": 1e6, "µs": 1e6, "μs": 1e6, "ns": 1e9}
_INDEX = re.compile(r"\[([0-9]{1,18})\]")
"""A name with such an index is one token, which halves the work of the parser on a large file."""
_digits = r"[0-9]+(?:_[0-9]+)*"  # In the body of a lexer, SLY takes a name in capitals for a token.
_decimal = rf"(?:{_digits}(?:\.(?:{_digits})?)?|\.{_digits})(?:[eE][-+]?{_digits})?"
_unit = rf"(?:im|dt|{'|'.join(_PER_SECOND)})\b"


class Lexer(sly.Lexer):
    tokens = {"NAME", "ITEM", "LITERAL", "STRING", "UPDATE", "DIM", "AT", "QUOTED", "HASH"}
    literals = set(";,:()[]{}=+-*/%^&|!~")
    ignore = " \t\n"

    def __init__(self, source: Source, dialect: Dialect) -> None:
        self.source, self.dialect = source, dialect
        self.keywords = _VERSION_2 if dialect is Dialect.VERSION_2 else _VERSION_3
        self.physical_qubits = 0
        """One more than the highest physical qubit so far."""

    def read(self) -> Iterator[Any]:
        tokens = self.tokenize(self.source.text)
        return _with_real_angles(tokens) if self.dialect is Dialect.VERSION_2 else tokens

    def span(self, token: Any) -> Span:
        return Span(self.source, token.index, token.end)

    def skip_line(self, start: int) -> str:
        end = self.text.find("\n", start)
        self.index = len(self.text) if end < 0 else end
        return self.source.text[start : self.index]

    @_(r"[^\W\d]\w*", r"\$[0-9]{1,18}\b")
    def NAME(self, token: Any) -> Any:
        token.type = kind = self.keywords.get(token.value, "NAME")
        if kind == "LITERAL":
            token.value = Literal("bool", token.value == "true", self.span(token))
        elif kind == "PULSES":
            message = f"`{token.value}` is about pulses, which qlc does not read"
            raise Error("import", message, self.span(token), help="define what the pulse does as a `gate`")
        elif kind == "DURATIONOF":
            message = "`durationof` needs a schedule, which qlc makes only later"
            raise Error("import", message, self.span(token), help="state the duration")
        elif kind == "PRAGMA":
            return self.HASH(token)
        elif kind == "NAME" and token.value[0] != "$" and (index := _INDEX.match(self.text, token.end)):
            name, token.end = Name(token.value, self.span(token)), index.end()
            span, self.index = self.span(token), token.end
            token.type, token.value = "ITEM", Indexed(name, [Literal("int", int(index[1]), span)], span)
        elif token.value[0] == "$":
            self.physical_qubits = max(self.physical_qubits, int(token.value[1:]) + 1)
            if self.physical_qubits > MOST_QUBITS:
                raise Error("limit", f"a file may have at most {MOST_QUBITS:,} qubits", self.span(token))
        return token

    @_(r"0[xX][0-9a-fA-F_]+|0[bB][01_]+|0o[0-7_]+", rf"{_decimal}(?:[ \t]*{_unit})?")
    def LITERAL(self, token: Any) -> Any:
        text, span = token.value, self.span(token)
        try:
            token.value = Literal(*_number(text), span)
        except ValueError:
            raise Error("syntax", "this number is too long, or has a stray `_`", span) from None
        if token.value.value == math.inf:
            raise Error("limit", "this number is too large for a real", span)
        return token

    ignore_comment = r"//.*|/\*[\s\S]*?\*/|[^\S \t\n]"

    @_(r"/\*")
    def ignore_open_comment(self, token: Any) -> Any:
        raise Error("syntax", "this comment is never closed", self.span(token), help="end it with `*/`")

    @_(r"(?:\*\*|<<|>>|[-+*/%&|^])=", r"\*\*|\+\+|->|&&|\|\||<<|>>|[<>]=?|[=!]=")
    def UPDATE(self, token: Any) -> Any:
        token.type = _OPERATORS.get(token.value, "UPDATE")
        return token

    STRING = r"\"[^\"\n]*\"|'[^'\n]*'"
    DIM = r"\#dim\b"

    @_(r"\#pragma\b")
    def HASH(self, token: Any) -> Any:
        if found := re.match(r"#?pragma\s+(braket\s+(?:unitary|noise))", self.skip_line(token.index)):
            message = f"the pragma `{found[1]}` changes what the circuit does, and qlc does not read it"
            raise Error("import", message, self.span(token), help="write a `gate`, or use `--noise`")

    @_("@")
    def AT(self, token: Any) -> Any:
        """An annotation starts where a statement could. Any other `@` ends a modifier."""
        before = self.text[max(0, token.index - 200) : token.index].rpartition("\n")[2].rstrip()
        if not (self.text[token.end : token.end + 1].isidentifier() and before[-1:] in ";{}"):
            return token
        self.skip_line(token.index)
        return None

    @_(r"`[^`\n]*`")
    def QUOTED(self, token: Any) -> Any:
        from urllib.parse import unquote

        if self.dialect is not Dialect.QISKIT:
            self.error(token)
        token.type, token.value = "NAME", unquote(token.value[1:-1])
        return token

    def error(self, token: Any) -> NoReturn:
        character = self.source.text[token.index]
        shown = f"`{character}`" if character.isprintable() else f"the character U+{ord(character):04X}"
        message = "this string is never closed" if character in "\"'" else f"{shown} has no meaning here"
        raise Error("syntax", message, Span(self.source, token.index, token.index + 1))


def _number(text: str) -> tuple[str, int | float]:
    if text[:2].lower() in ("0x", "0b", "0o"):
        return "int", int(text, 0)
    if text.replace("_", "").isdigit():
        return "int", int(text)
    digits = text.rstrip("imdtsuµμn")
    number, unit = float(digits), text[len(digits) :]
    if unit in _PER_SECOND:
        return "seconds", number / _PER_SECOND[unit]
    return {"": "float", "im": "imaginary", "dt": "dt"}[unit], number


def _with_real_angles(tokens: Iterator[Any]) -> Iterator[Any]:
    """In version 2, every number among the arguments of a gate is a real, and `^` there is a power."""
    depth, previous, is_classical = 0, "", False
    for token in tokens:
        kind = token.type
        if kind == "(":
            is_classical, depth = is_classical or (previous == "IF"), depth + 1
        elif kind == ")":
            depth -= 1
            is_classical = is_classical and depth > 0
        elif depth and not is_classical and kind == "^":
            token.type, token.value = "POWER", "**"
        elif depth and not is_classical and kind == "LITERAL" and token.value.kind == "int":
            token.value = token.value.replace(kind="float")
        elif kind in ("=", "UPDATE", ";"):
            depth, is_classical = int(kind != ";"), kind != ";"
        previous = kind
        yield token


def token_kinds() -> set[str]:
    """Return the kinds of token that reach the parser, besides single characters."""
    kinds = {*Lexer.tokens, *_VERSION_2.values(), *_VERSION_3.values(), *_OPERATORS.values()}
    return kinds - {"HASH", "QUOTED", "PULSES", "PRAGMA", "DURATIONOF"}
