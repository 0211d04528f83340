"""References, renaming and completion across the files of a project, and the extension for VS Code."""

import asyncio
import json
import re
import sys
from pathlib import Path

import pytest
from lsprotocol import types as lsp
from pygls.exceptions import JsonRpcException
from pygls.lsp.client import LanguageClient

from qlc.front.core.builtins import BUILTINS, WITH_MESSAGES
from qlc.front.syntax.lexer import KEYWORDS
from qlc.front.syntax.source import from_file
from qlc.tools.editing.document import Document
from qlc.tools.editing.references import Project, name_at
from qlc_runtime.base.errors import Source, UsageError
from support.cases import ROOT

FILES = {
    "code.ql": "type t = Kept of bit | Lost and both = t * t\ntype block = {frame : bit}\nlet encode q = X q\nlet read {frame} = frame\n",
    "main.ql": (
        'import "code.ql" as code\nlet encode q = code.encode @ q; q -- encode\n'
        "let f (x : code.both) = match x with (code.Kept b, _) -> b | _ -> {code.frame = 1}.frame\n"
    ),
    "sub/other.ql": 'import "../code.ql"\nlet twice q = encode (encode q)\nlet lost : t = Lost\nlet other = 2\n',
}


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "sub").mkdir()
    for name, text in FILES.items():
        (tmp_path / name).write_text(text)
    return tmp_path


def renamed(folder, file, marked, name):
    document = Document(from_file(str(folder / file)))
    _, defined = name_at(document, FILES[file].index(marked.replace("^", "")) + marked.index("^"))
    texts = dict(FILES)
    for span, text in reversed(Project([str(folder)], {}).renaming(defined, name)):
        key = Path(span.source.name).resolve().relative_to(folder).as_posix()
        texts[key] = texts[key][: span.start] + text + texts[key][span.end :]
    return [line for text in texts.values() for line in re.findall(r"\S*(?: = )?Z9\S*(?: = \w+})?", text)]


@pytest.mark.parametrize(
    ("file", "marked", "expected"),
    [
        ("main.ql", "code.^encode", ["Z9", "code.Z9", "q = Z9", "(Z9"]),
        ("main.ql", "let ^encode", ["Z9"]),
        ("code.ql", "^Kept", ["t = Z9", "(code.Z9"]),
        ("main.ql", "code.^both", ["Z9", "code.Z9)"]),
        ("sub/other.ql", ": ^t", ["Z9", "both = Z9", "Z9", "Z9"]),
        ("main.ql", "}.^frame", ["{Z9", "{Z9 = frame}", "{code.Z9 = 1}", ".Z9"]),
        ("code.ql", "= ^frame", ["{frame = Z9}", " = Z9"]),
    ],
)
def test_renaming_changes_every_use_and_nothing_else(folder, file, marked, expected):
    assert renamed(folder, file, marked, "Z9") == expected


@pytest.mark.parametrize(
    ("marked", "name"),
    [("^encode", "read"), ("^encode", "q"), ("encode ^q", "X"), ("^encode", "let"), ("encode ^q", "Lost")],
)
def test_a_renaming_that_would_change_the_meaning_is_refused(folder, marked, name):
    with pytest.raises(UsageError, match=r"would clash|is not a name"):
        renamed(folder, "code.ql", marked, name)


def test_a_file_with_errors_may_hide_a_use(folder):
    (folder / "broken.ql").write_text('import "code.ql"\nlet main = encode (')
    with pytest.raises(UsageError, match=r"broken\.ql has errors"):
        renamed(folder, "code.ql", "^encode", "other")


def test_completion_after_a_module(folder):
    text = 'import "code.ql" as code\nimport "std/qec.ql" as qec\nlet main = '
    found = [
        Document(Source(str(folder / "new.ql"), text + end)).completions(len(text + end))
        for end in ("code.", "qec.cor", "")
    ]
    assert set(found[0]) == {"t", "both", "block", "Kept", "Lost", "encode", "read"}
    assert (found[0]["encode"], found[1]["corrected"]) == ("!(qbit -o qbit)", "!(bit -o bit)")
    assert {"code", "qec", "fail", "dump"} <= set(found[2]) and not {"encode", "corrected"} & set(found[2])


async def ask(folder):
    client, uri = LanguageClient("editor", "1"), (folder / "code.ql").as_uri()
    client.feature(lsp.TEXT_DOCUMENT_PUBLISH_DIAGNOSTICS)(lambda _: None)
    await client.start_io(sys.executable, "-m", "qlc", "lsp")
    await client.initialize_async(lsp.InitializeParams(lsp.ClientCapabilities(), root_uri=folder.as_uri()))
    unsaved = lsp.TextDocumentItem(uri, "qlc", 1, "\n" + FILES["code.ql"])
    client.text_document_did_open(lsp.DidOpenTextDocumentParams(unsaved))
    place = {"text_document": lsp.TextDocumentIdentifier(uri), "position": lsp.Position(3, 5)}
    uses = await client.text_document_references_async(lsp.ReferenceParams(lsp.ReferenceContext(False), **place))
    edit = await client.text_document_rename_async(lsp.RenameParams(new_name="flip", **place))
    with pytest.raises(JsonRpcException, match="would clash"):
        await client.text_document_rename_async(lsp.RenameParams(new_name="q", **place))
    await client.shutdown_async(None)
    client.exit(None)
    await client.stop()
    return uses, edit


def test_the_server_takes_open_files_as_they_are_in_the_editor(folder):
    uses, edit = asyncio.run(asyncio.wait_for(ask(folder), 60))
    assert [(Path(each.uri).name, each.range.start.character) for each in uses] == [
        ("main.ql", 20),
        ("other.ql", 14),
        ("other.ql", 22),
    ]
    lines = {Path(uri).name: [each.range.start.line for each in edits] for uri, edits in edit.changes.items()}
    assert lines == {"code.ql": [3], "main.ql": [1], "other.ql": [1, 1]}


def test_the_extension_has_its_files_and_the_words_of_the_language():
    folder = ROOT / "editors/vscode"
    manifest = (folder / "package.json").read_text()
    assert [name for name in re.findall(r'"\./(.*)"', manifest) if not (folder / name).exists()] == []
    rules = {
        each.get("name"): each.get("match")
        for each in json.loads((folder / "qlc.tmLanguage.json").read_text("utf-8"))["patterns"]
    }
    for scope, words in (("keyword.control.qlc", KEYWORDS), ("support.function.qlc", [*BUILTINS, *WITH_MESSAGES])):
        assert [word for word in words if not re.fullmatch(rules[scope], word)] == []
