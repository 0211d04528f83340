"""`qlc lsp`: the Language Server Protocol, over standard input and output."""

from __future__ import annotations

import os
import re
from bisect import bisect_right
from itertools import accumulate

from lsprotocol import types as lsp
from pygls.exceptions import JsonRpcException
from pygls.lsp.server import LanguageServer
from pygls.uris import from_fs_path, to_fs_path

from qlc.front.core.terms import Import
from qlc.front.library import index
from qlc.front.syntax.lexer import KEYWORDS
from qlc.front.syntax.parse import whole
from qlc.frontend import calculus
from qlc.tools.editing.document import Document
from qlc.tools.editing.lifecycle import Lifecycle
from qlc.tools.editing.references import Project, name_at
from qlc.tools.formatting.text import formatted
from qlc_runtime.base.errors import CompileWarning, Error, Source, Span, UsageError
from qlc_runtime.base.version import VERSION


class _Server(LanguageServer):
    """A server that syncs whole texts and computes positions itself: pygls, unlike editors, breaks at form feeds."""

    protocol: Lifecycle

    def __init__(self) -> None:
        super().__init__("qlc", VERSION, lsp.TextDocumentSyncKind.Full, protocol_cls=Lifecycle)
        self.documents: dict[str, Document] = {}

    def check(self, uri: str) -> None:
        text = re.sub("\r\n?", "\n", self.workspace.get_text_document(uri).source)
        document = self.documents[uri] = Document(Source(to_fs_path(uri) or uri, text))
        self.publish(uri, [self.diagnostic(error, document) for error in document.errors])

    def project(self, document: Document) -> Project:
        """The files of the workspace, or without one, those beside and below a document."""
        uris = [folder.uri for folder in self.workspace.folders.values()] or [self.workspace.root_uri]
        folders = [path for uri in uris if uri and (path := to_fs_path(uri))]
        beside = [os.path.dirname(document.source.name)] if os.path.isabs(document.source.name) else []
        opened = {os.path.realpath(each.source.name): each.source for each in self.documents.values()}
        return Project(filter(os.path.isdir, folders or beside), opened)

    def publish(self, uri: str, diagnostics: list[lsp.Diagnostic]) -> None:
        self.text_document_publish_diagnostics(lsp.PublishDiagnosticsParams(uri, diagnostics))

    def diagnostic(self, error: Error, document: Document) -> lsp.Diagnostic:
        """Convert an error to a diagnostic. One that lies wholly in another file is shown at an import."""
        imports = [each.span for each in document.declarations if isinstance(each, Import)]
        imports.sort(key=lambda span: os.path.basename(error.file) not in span.text)
        own = [label.span for label in error._labels if label.span.source is document.source]
        main = (own or imports or [Span(document.source, 0, 0)])[0]
        related = [
            lsp.DiagnosticRelatedInformation(self.location(label.span), label.text or error.message)
            for label in error._labels
            if label.span is not main
        ]
        message = f"{error.message}\nhelp: {error.help}" if error.help else error.message
        severity = lsp.DiagnosticSeverity.Warning if isinstance(error, CompileWarning) else lsp.DiagnosticSeverity.Error
        span = self.range(main)
        return lsp.Diagnostic(span, message, severity, error.code, source="qlc", related_information=related)

    def location(self, span: Span) -> lsp.Location:
        source = span.source
        path = index.path_of(index.module_of(source)) if source.library else os.path.abspath(source.name)
        opened = (uri for uri, document in self.documents.items() if document.source is source)
        return lsp.Location(next(opened, None) or from_fs_path(path) or path, self.range(span))

    def range(self, span: Span) -> lsp.Range:
        units = self.workspace.position_codec.client_num_units
        start, end = span, Span(span.source, span.end, span.end)
        return lsp.Range(*(lsp.Position(place.line - 1, units(place.lead)) for place in (start, end)))

    def find(self, uri: str, position: lsp.Position) -> tuple[Document, int]:
        document = self.documents.get(uri) or Document(Source(uri, ""))
        lines = document.source.text.split("\n")
        line = "".join(lines[position.line : position.line + 1])
        ends = list(accumulate(map(self.workspace.position_codec.client_num_units, line)))
        return document, sum(len(each) + 1 for each in lines[: position.line]) + bisect_right(ends, position.character)


_server = _Server()


def serve() -> int:
    """Serve until the client exits, and return the exit status."""
    _server.start_io()
    return _server.protocol.status


@_server.feature(lsp.TEXT_DOCUMENT_DID_OPEN)
def _opened(params: lsp.DidOpenTextDocumentParams) -> None:
    _server.check(params.text_document.uri)


@_server.feature(lsp.TEXT_DOCUMENT_DID_CHANGE)
def _changed(params: lsp.DidChangeTextDocumentParams) -> None:
    _server.check(params.text_document.uri)


@_server.feature(lsp.TEXT_DOCUMENT_DID_SAVE)
def _saved(_: lsp.DidSaveTextDocumentParams) -> None:
    """Check all open files again: imports are read from disk, so a save can affect any of them."""
    for uri in list(_server.documents):
        _server.check(uri)


@_server.feature(lsp.TEXT_DOCUMENT_DID_CLOSE)
def _closed(params: lsp.DidCloseTextDocumentParams) -> None:
    _server.documents.pop(params.text_document.uri, None)
    _server.publish(params.text_document.uri, [])


@_server.feature(lsp.TEXT_DOCUMENT_HOVER)
def _hover(params: lsp.HoverParams) -> lsp.Hover | None:
    """Describe a name in plain text, since a comment is not Markdown and a type is full of `*`."""
    document, offset = _server.find(params.text_document.uri, params.position)
    if not (found := document.describe(offset)):
        return None
    text = "\n\n".join([found.signature, *found.notes])
    return lsp.Hover(lsp.MarkupContent(lsp.MarkupKind.PlainText, text), _server.range(found.span))


@_server.feature(lsp.TEXT_DOCUMENT_DEFINITION)
def _definition(params: lsp.DefinitionParams) -> lsp.Location | None:
    document, offset = _server.find(params.text_document.uri, params.position)
    span = document.definition(offset)
    return _server.location(span) if span else None


@_server.feature(lsp.TEXT_DOCUMENT_REFERENCES)
def _references(params: lsp.ReferenceParams) -> list[lsp.Location]:
    project, defined = _defined_at(params.text_document.uri, params.position)
    found = [_server.location(span) for span in project.references(defined)] if defined else []
    own = _server.location(defined) if defined and not params.context.include_declaration else None
    return [location for location in found if location != own]


@_server.feature(lsp.TEXT_DOCUMENT_PREPARE_RENAME)
def _prepare_rename(params: lsp.PrepareRenameParams) -> lsp.Range | None:
    found = name_at(*_server.find(params.text_document.uri, params.position))
    return _server.range(found[0]) if found and not found[1].source.library else None


@_server.feature(lsp.TEXT_DOCUMENT_RENAME)
def _rename(params: lsp.RenameParams) -> lsp.WorkspaceEdit | None:
    project, defined = _defined_at(params.text_document.uri, params.position)
    changes: dict[str, list[lsp.TextEdit]] = {}
    try:
        for span, text in project.renaming(defined, params.new_name) if defined else ():
            changes.setdefault(_server.location(span).uri, []).append(lsp.TextEdit(_server.range(span), text))
    except UsageError as refusal:
        raise JsonRpcException(str(refusal), lsp.LSPErrorCodes.RequestFailed.value) from None
    return lsp.WorkspaceEdit(changes) if changes else None


def _defined_at(uri: str, position: lsp.Position) -> tuple[Project, Span | None]:
    """Return the project, and the definition of the name at a position. Open files count as they are in the editor."""
    document, offset = _server.find(uri, position)
    project = _server.project(document)
    found = name_at(Document(document.source, project.sources), offset)
    return project, found and found[1]


@_server.feature(lsp.TEXT_DOCUMENT_COMPLETION, lsp.CompletionOptions(trigger_characters=["."]))
def _completion(params: lsp.CompletionParams) -> list[lsp.CompletionItem]:
    document, offset = _server.find(params.text_document.uri, params.position)
    return [
        lsp.CompletionItem(word, kind=_kind(word, type_), detail=type_ or None)
        for word, type_ in document.completions(offset).items()
    ]


@_server.feature(lsp.TEXT_DOCUMENT_FORMATTING)
def _formatting(params: lsp.DocumentFormattingParams) -> list[lsp.TextEdit]:
    """Format the whole document, unless it does not parse."""
    uri = params.text_document.uri
    source = _server.documents[uri].source if uri in _server.documents else Source(uri, "")
    try:
        text = formatted(source) if calculus(source) == "ql" else source.text
    except Error:
        return []
    ending = "\r\n" if "\r\n" in _server.workspace.get_text_document(uri).source else "\n"
    return [lsp.TextEdit(_server.range(whole(source)), text.replace("\n", ending))] if text != source.text else []


def _kind(word: str, type_: str) -> lsp.CompletionItemKind:
    if word in KEYWORDS:
        return lsp.CompletionItemKind.Keyword
    return lsp.CompletionItemKind.Function if "-o" in type_ or "->" in type_ else lsp.CompletionItemKind.Variable
