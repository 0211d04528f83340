"""The lexer of `.ql` files. The papers' Unicode symbols become the same tokens as their ASCII spellings."""

import math
import re
from types import SimpleNamespace
from typing import NoReturn

import sly
from sly.lex import Token

from qlc.front.syntax import hints
from qlc_runtime.base.errors import Error, Source, Span

_SIGNS = {
    "λ": "LAMBDA",
    "μ": "MU",
    "→": "ARROW",
    "↦": "ARROW",
    "⊸": "LOLLIPOP",
    "⊗": "TENSOR",
    "⊕": "OPLUS",
    "⊤": "TOP",
    "∗": "STAR",
    "−": "MINUS",
    **dict.fromkeys("\u27e8\u2329\u3008", "LANGLE"),
    **dict.fromkeys("\u27e9\u232a\u3009", "RANGLE"),
}
"""Unicode symbols are looked up here, since a regular expression with characters beyond Latin-1 is slow to compile."""
_OPERATORS = {"\\": "LAMBDA", "->": "ARROW", "|>": "PIPE", "||": "OR", "&&": "ANDALSO", "::": "CONS", "-": "MINUS"}
_INVISIBLE = "\u200b\ufeff"
_PRIMES = "'′″‴"
KEYWORDS = (
    "let", "rec", "and", "in", "fun", "mu", "if", "then", "else", "match", "with",
    "gate", "xor", "div", "mod", "import", "type",
)  # fmt: skip
_WORDS = {word: word.upper() for word in KEYWORDS} | {"inl": "SIDE", "inr": "SIDE", "_": "WILDCARD"}
DECLARERS = ("LET", "GATE", "IMPORT", "TYPE")
_COMMENT_MARK = re.compile(r"\(\*|\*\)")
_MAX_DIGITS = 4000


def _compile_whole(pattern: str, flags: int) -> re.Pattern[str]:
    """Compile only the combined pattern. SLY first compiles each rule alone, at every start, only to check it."""
    return re.compile(pattern if ")|(?P<" in pattern else "x", flags)


class Lexer(sly.Lexer):
    tokens = {
        *("NAME", "VARIABLE", "PATH", "INT", "REAL", "LAMBDA", "ARROW", "LOLLIPOP", "TENSOR", "OPLUS", "TOP", "STAR"),
        *("LANGLE", "RANGLE", "PIPE", "OR", "ANDALSO", "COMPARE", "CONS", "MINUS", "OF", "AS", *_WORDS.values()),
    }
    regex_module = SimpleNamespace(compile=_compile_whole)
    literals = set("()[]{},=:;@|.+*/^!")
    ignore = " \t\n"

    ignore_line_comment = r"--.*"
    ignore_space = r"\s+"

    @_(r"\(\*")
    def ignore_comment(self, token: Token) -> None:
        if end := end_of_comment(self.text, token.index):
            self.index = end
            return
        help = "the unit is written `()`" if self.text.startswith("(*)", token.index) else "close it with `*)`"
        raise Error("syntax", "this comment never ends", self.span(token), help=help)

    @_(r"\{-(?!-)")
    def ignore_haskell_comment(self, token: Token) -> NoReturn:
        self.error(token)

    @_(r"[^\W\d][\w']*")
    def NAME(self, token: Token) -> Token:
        if token.value[0] in _SIGNS:
            return self.sign(token)
        token.end = self.index = _end_of_word(self.text, token.end)
        token.value = self.text[token.index : token.end]
        if not token.value.isascii():
            import unicodedata

            token.value = unicodedata.normalize("NFC", token.value)
        token.type = _WORDS.get(token.value, "NAME")
        if token.type in DECLARERS:
            self.declarer = token.type
        elif (self.declarer, token.value) in (("TYPE", "of"), ("IMPORT", "as")):
            token.type = token.value.upper()
            self.declarer = "" if token.type == "AS" else self.declarer
        return token

    @_(r"[0-9]+(?:\.[0-9]+)?(?:[eE](?:[-+]|−(?=[0-9]))?[0-9]+)?[\w']*")
    def INT(self, token: Token) -> Token:
        text = token.value.replace("−", "-")
        if text.isascii() and text.isdigit():
            if len(text) > _MAX_DIGITS:
                raise Error("limit", f"this number has more than {_MAX_DIGITS:,} digits", self.span(token))
            token.value = int(text)
            return token
        if not re.fullmatch(r"[-+.0-9eE]*[0-9]", text) or len(re.findall("[eE]", text)) > 1:
            help = "numbers are written like `12`, `0.5` or `1e-3`, and a product needs its `*`"
            raise Error("syntax", "this is neither a number nor a name", self.span(token), help=help)
        token.type, token.value = "REAL", float(text)
        if math.isinf(token.value):
            raise Error("limit", "this number is too large for a real", self.span(token))
        return token

    VARIABLE = r"'[^\W\d]\w*"
    PATH = r'"[^"\n]*"'

    @_(r"\\|->|\|[>|]|&&|[=!]=|[<>]=?|::|-")
    def COMPARE(self, token: Token) -> Token:
        token.type = _OPERATORS.get(token.value, "COMPARE")
        return token

    @_(r"[^\x00-\x7f]")
    def ignore_other(self, token: Token) -> Token | None:
        if token.value in _SIGNS:
            return self.sign(token)
        return None if token.value in _INVISIBLE else self.error(token)

    def __init__(self, source: Source) -> None:
        self.source = source
        self.declarer = ""
        """The keyword of the current declaration: `of` is reserved only in a `type`, and `as` only in an `import`."""

    def span(self, token: Token) -> Span:
        return Span(self.source, token.index, token.end)

    def sign(self, token: Token) -> Token:
        token.value = token.value[0]
        token.type = _SIGNS[token.value]
        token.end = self.index = token.index + 1
        return token

    def error(self, token: Token) -> NoReturn:
        raise hints.stray_character(Span(self.source, token.index, token.index + 1))


def end_of_comment(text: str, start: int) -> int | None:
    """Return the end of the nested comment that opens with `(*` at `start`, or None if it is never closed."""
    depth = 0
    for mark in _COMMENT_MARK.finditer(text, start):
        depth += 1 if mark[0] == "(*" else -1
        if not depth:
            return mark.end()
    return None


def _end_of_word(text: str, end: int) -> int:
    """Return the end of a name, which continues through primes and combining accents."""
    while end < len(text) and (text[end].isalnum() or text[end] in _PRIMES + "_" or "\u0300" <= text[end] <= "\u036f"):
        end += 1
    return end
