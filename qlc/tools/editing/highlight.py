"""A Pygments lexer. Pygments finds it by the name `qlc`, and for files that end in `.ql`."""

from pygments.lexer import RegexLexer, bygroups, words
from pygments.token import Comment, Keyword, Name, Number, Operator, Punctuation, String, Whitespace

from qlc.front.core.builtins import BUILTINS, WITH_MESSAGES
from qlc.front.core.types import BUILT_IN
from qlc.front.library import index
from qlc.front.syntax.lexer import KEYWORDS

_END = r"(?![\w'′″‴\u0300-\u036f])"
_NAME = r"[^\W\dλμ][\w'′″‴\u0300-\u036f]*"


class QlcLexer(RegexLexer):
    name = "qlc"
    aliases = ("qlc",)
    filenames = ("*.ql",)
    priority = 0.5  # CodeQL has the same ending.

    tokens = {  # noqa: RUF012
        "root": [
            (r"[\s\u200b\ufeff]+", Whitespace),
            (r"--.*", Comment.Single),
            (r"\(\*", Comment.Multiline, "comment"),
            (rf'("[^"\n]*")(\s+)(as)(\s+)({_NAME})', bygroups(String, Whitespace, Keyword, Whitespace, Name.Namespace)),
            (r'"[^"\n]*"', String),
            (rf"(?<![λ\\])({_NAME})(\.)({_NAME})", bygroups(Name, Punctuation, Name)),
            (rf"(let\s+rec|let|and|gate)(\s+)({_NAME})(?=\s+[^\s=:])", bygroups(Keyword, Whitespace, Name.Function)),
            (rf"(?<=[\w'] )of{_END}", Keyword),
            (words(KEYWORDS, suffix=_END), Keyword),
            (r"[λμ\\]", Keyword),
            (words([*BUILT_IN], suffix=_END), Keyword.Type),
            (words([*BUILTINS, *WITH_MESSAGES, *index.definitions(index.PRELUDE)], suffix=_END), Name.Builtin),
            (r"'[^\W\d]\w*|⊤", Keyword.Type),
            (_NAME, Name),
            (r"[0-9]+(\.[0-9]+)?[eE][-+−]?[0-9]+|[0-9]+\.[0-9]+", Number.Float),
            (r"[0-9]+", Number.Integer),
            (rf"-o{_END}|[-+*/^!=<>|&:@→↦⊸⊗⊕−]", Operator),
            (r"[()\[\]{},;.∗\u27e8\u27e9\u2329\u232a\u3008\u3009]", Punctuation),
        ],
        "comment": [
            (r"\(\*", Comment.Multiline, "#push"),
            (r"\*\)", Comment.Multiline, "#pop"),
            (r"[^(*]+|[(*]", Comment.Multiline),
        ],
    }
