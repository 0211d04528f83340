"""The language server, as a client sees it over standard input and output, and the Pygments lexer."""

import asyncio
import json
import re
import subprocess
import sys
from pathlib import Path

import pytest
from lsprotocol import types as lsp
from pygls.lsp.client import LanguageClient
from pygls.uris import to_fs_path
from pygments.lexers import get_lexer_by_name, get_lexer_for_filename
from pygments.token import Comment, Error, Keyword, Name

from qlc.tools.editing.document import Document
from qlc_runtime.base.errors import Source
from support.cases import cases

# 𝜓 is two units in UTF-16 and four in UTF-8. To an editor, a form feed and U+2028 end no line.
TEXT = (
    'import "é lib.ql" -- \x0c \u2028\r\n'
    "-- Looks <b>twice</b>.\r\n"
    "let 𝜓é q = (* 😀 *) (meas q, flip q)\r\n"
    "let other = (* 😀 *) map flip (qubits 2)\r\n"
)


class Editor:
    def __init__(self, folder, encoding):
        self.client, self.encoding = LanguageClient("editor", "1"), encoding
        self.uri, self.text, self.published = (folder / "my é.ql").as_uri(), "", asyncio.Queue()
        self.document = lsp.TextDocumentIdentifier(self.uri)

        @self.client.feature(lsp.TEXT_DOCUMENT_PUBLISH_DIAGNOSTICS)
        def _(params):
            self.published.put_nowait(params.diagnostics)

    def at(self, marked):
        """Return the position of the `^` in a piece of the text."""
        before = self.text[: self.text.index(marked.replace("^", "")) + marked.index("^")]
        line = before.rpartition("\n")[2].encode(f"{self.encoding}-le".replace("8-le", "8"))
        return lsp.Position(before.count("\n"), len(line) * 8 // int(self.encoding[4:]))

    async def open(self, text):
        await self.client.start_io(sys.executable, "-m", "qlc", "lsp", "--stdio")
        general = lsp.GeneralClientCapabilities(position_encodings=[self.encoding])
        await self.client.initialize_async(lsp.InitializeParams(lsp.ClientCapabilities(general=general)))
        self.client.initialized(lsp.InitializedParams())
        self.text, item = text, lsp.TextDocumentItem(self.uri, "qlc", 1, text)
        self.client.text_document_did_open(lsp.DidOpenTextDocumentParams(item))
        return await self.published.get()

    async def change(self, text):
        self.text, version = text, lsp.VersionedTextDocumentIdentifier(2, self.uri)
        changes = [lsp.TextDocumentContentChangeWholeDocument(text)]
        self.client.text_document_did_change(lsp.DidChangeTextDocumentParams(version, changes))
        return await self.published.get()

    async def hover(self, marked):
        found = await self.client.text_document_hover_async(lsp.HoverParams(self.document, self.at(marked)))
        assert not found or found.contents.kind == lsp.MarkupKind.PlainText
        return found and found.contents.value

    async def definition(self, marked):
        return await self.client.text_document_definition_async(lsp.DefinitionParams(self.document, self.at(marked)))

    async def completions(self, marked):
        found = await self.client.text_document_completion_async(lsp.CompletionParams(self.document, self.at(marked)))
        return {item.label: item.detail for item in found}


async def edit(editor, library):
    (twice,) = await editor.open(TEXT)
    assert (twice.code, twice.range) == ("not-duplicable", lsp.Range(editor.at("flip ^q)"), editor.at("flip q^)")))
    (first,) = twice.related_information
    assert (first.location.uri, first.location.range.start) == (editor.uri, editor.at("meas ^q"))
    assert first.message == "used here"
    assert await editor.hover("let o^ther") == "other : list qbit\n\nIt may be used only once."
    assert (await editor.definition("meas ^q")).range.start == editor.at("é ^q =")

    assert not await editor.change(TEXT.replace("meas q, ", "0, "))
    assert await editor.hover("𝜓^é") == "𝜓é : !(qbit -o bit * qbit)\n\nLooks <b>twice</b>."
    assert await editor.hover("flip ^q") == "q : qbit\n\nIt may be used only once."
    assert await editor.hover("map ^flip") == "flip : !(qbit -o qbit)"
    assert await editor.hover("(* ^😀") is None
    there = await editor.definition("map fl^ip")
    assert (Path(to_fs_path(there.uri)), there.range.start) == (library, lsp.Position(1, 4))
    there = await editor.definition("ma^p flip")
    assert Path(to_fs_path(there.uri)).read_text("utf-8").split("\n")[there.range.start.line].startswith("let rec map ")

    errors = await editor.change(editor.text + "let half mine = RY (mi\r\nlet later = oops")
    assert [error.code for error in errors] == ["syntax", "unbound-name"]
    words = await editor.completions("(mi^\r")
    assert {"mine", "flip", "match"} <= set(words) and not {"later", "zip", "mi"} & set(words)
    assert (words["other"], words["CZ"]) == ("list qbit", "!(qbit * qbit -o qbit * qbit)")

    (unused,) = await editor.change("-- A slot.\r\ntype s=Empty|Full of r and r={q:qbit}\r\nlet f(Full{q=lost})=Empty")
    assert (unused.severity, unused.range.start) == (lsp.DiagnosticSeverity.Warning, editor.at("^lost"))
    assert await editor.hover("(F^ull") == "type s = Empty | Full of r\n\nA slot."
    assert (await editor.definition("{^q=")).range.start == editor.at("{^q:")
    assert (await editor.completions(")=Emp^ty"))["q"] == "qbit"
    formatting = lsp.DocumentFormattingParams(editor.document, lsp.FormattingOptions(4, True))
    (edit,) = await editor.client.text_document_formatting_async(formatting)
    assert edit.range.end == editor.at(")=Empty^")
    assert edit.new_text.endswith("\nlet f (Full {q = lost}) = Empty\r\n")

    await editor.change(TEXT.replace("meas q, ", ""))
    library.write_text("\nlet flip = oops")
    editor.client.text_document_did_save(lsp.DidSaveTextDocumentParams(editor.document))
    (error,) = await editor.published.get()
    assert error.range.start == editor.at("^import")
    assert error.related_information[0].location.range.start == lsp.Position(1, 11)
    editor.client.text_document_did_close(lsp.DidCloseTextDocumentParams(editor.document))
    assert not await editor.published.get()
    await editor.client.shutdown_async(None)
    editor.client.exit(None)


@pytest.mark.parametrize("encoding", ["utf-16", "utf-8", "utf-32"])
def test_an_editor_talks_to_the_server(tmp_path, encoding):
    async def session():
        editor = Editor(tmp_path, encoding)
        try:
            await asyncio.wait_for(edit(editor, tmp_path / "é lib.ql"), 60)
            await asyncio.wait_for(editor.client._server.wait(), 30)
        finally:
            if editor.client._server.returncode is None:
                editor.client._server.kill()
            await editor.client.stop()

    (tmp_path / "é lib.ql").write_text("\nlet flip q = X q")
    asyncio.run(session())


@pytest.mark.parametrize(
    ("methods", "errors", "status"),
    [
        ("initialize exit", [None], 1),
        ("exit", [], 1),
        ("hover didClose shutdown initialize initialize hover shutdown hover didClose shutdown exit", [-32002, -32002, None, -32600, None, None, -32600, -32600], 0),
    ],
)  # fmt: skip
def test_the_order_of_messages_is_the_protocols(methods, errors, status):
    place = {"textDocument": {"uri": "file:///a.ql"}, "position": {"line": 0, "character": 0}}
    messages = {
        "initialize": {"method": "initialize", "id": 0, "params": {"processId": None, "capabilities": {}}},
        "hover": {"method": "textDocument/hover", "id": 0, "params": place},
        "didClose": {"method": "textDocument/didClose", "params": {"textDocument": place["textDocument"]}},
        "shutdown": {"method": "shutdown", "id": 0},
        "exit": {"method": "exit"},
    }
    bodies = [json.dumps({"jsonrpc": "2.0", **messages[method]}) for method in methods.split()]
    sent = "".join(f"Content-Length: {len(body)}\r\n\r\n{body}" for body in bodies)
    done = subprocess.run([sys.executable, "-m", "qlc", "lsp"], input=sent.encode(), capture_output=True, timeout=60)
    replies = [json.loads(part) for part in re.split(rb"Content-Length:(?s:.*?)\r\n\r\n", done.stdout)[1:]]
    assert [reply.get("error", {}).get("code") for reply in replies] == errors
    assert (done.returncode, done.stderr) == (status, b"")


@pytest.mark.parametrize(
    ("marked", "expected"),
    [
        ("let f x ^y = (y, x)", "y : 'b"),
        ("let f x = let x = [x] in ^x", "x : list 'a"),
        ("gate G = [[0, 1], [1, 0]] let main = ^G", "G : !(qbit -o qbit)"),
        ("^RY", "RY : !(real -o !(qbit -o qbit))"),
        ("^ctrl", "ctrl : !(!('a -o 'a) -o !(qbit * 'a -o qbit * 'a))"),
        ('import "std/lists.ql"\nlet wrong = ^zip 1', "zip : !(list 'a -o list 'b -> list ('a * 'b))"),
        ("let wrong = H 1\nlet main = ^wrong", None),
        ("meas ^ (new 0)", None),
    ],
)
def test_hover_on_a_name(marked, expected):
    found = Document(Source("p.ql", marked.replace("^", ""))).describe(marked.index("^"))
    assert (found and found.signature) == expected


def test_the_other_calculi_have_their_errors():
    assert [error.code for error in Document(Source("p.lq", "def main = λx. (x, x)")).errors] == ["not-linear"]


@cases(lambda case: case.path.suffix == ".ql" and case.head.get("error") != "syntax")
def test_the_lexer_knows_every_symbol(case):
    assert Error not in {kind for kind, _ in get_lexer_by_name("qlc").get_tokens(case.text)}


def test_the_lexer_tells_words_apart():
    tokens = get_lexer_for_filename("a.ql").get_tokens("let rec f' (x : qbit) = (* a (* b *) if *) λH'. H letter")
    kinds = {text: kind for kind, text in tokens}
    expected = [Name.Function, Keyword.Type, Comment.Multiline, Keyword, Name, Name.Builtin, Name]
    assert [kinds[text] for text in ("f'", "qbit", " if ", "λ", "H'", "H", "letter")] == expected
