"""The language server: the protocol's messages, turned into questions to a document."""

from pathlib import Path

from lsprotocol import types
from pygls.lsp.server import LanguageServer

from eductor.spans import Span
from lucid.editors.document import Document, Problem
from lucid.scopes.libraries import NO_LIBRARY
from lucid.scopes.scope import Role
from lucid.syntax.dialects import INDEXICAL
from lucid.version import __version__

_COMPLETION_KINDS = {
    None: types.CompletionItemKind.Keyword,
    Role.FUNCTION: types.CompletionItemKind.Function,
    Role.DIMENSION: types.CompletionItemKind.TypeParameter,
}


class LucidServer(LanguageServer):
    """It counts lines itself, and so asks for whole texts: pygls also ends a line at a form feed
    or a Unicode separator, which the protocol doesn't."""

    def __init__(self) -> None:
        super().__init__("lucid", __version__, types.TextDocumentSyncKind.Full)
        self.documents: dict[str, Document] = {}
        self.dialect, self.library = INDEXICAL, NO_LIBRARY

    def revise(self, uri: str, source: str, version: int | None) -> None:
        previous = self.documents.get(uri)
        document = self.documents[uri] = Document(source, previous, self.dialect, self.library)
        diagnostics = [self.diagnostic(uri, problem) for problem in document.problems]
        self.text_document_publish_diagnostics(
            types.PublishDiagnosticsParams(uri=uri, diagnostics=diagnostics, version=version)
        )

    def locate(self, uri: str, position: types.Position) -> tuple[Document, int]:
        """A column counts the units agreed with the client: UTF-16, unless it offered another."""
        document = self.documents.get(uri) or Document("")
        lines = document.content.split("\n")
        if position.line >= len(lines):
            return document, len(document.content)
        offset, column = sum(len(line) + 1 for line in lines[: position.line]), 0
        for character in lines[position.line]:
            column += self._width(character)
            if column > position.character:
                break
            offset += 1
        return document, offset

    def diagnostic(self, uri: str, problem: Problem) -> types.Diagnostic:
        """One in an included file is shown at the `include`, with a link to its own place."""
        message, span, is_error = problem
        related = None
        if span.text.included_at:
            related = [types.DiagnosticRelatedInformation(self.location(uri, span), message)]
            message = f"{span.place}: {message}"
        severity = types.DiagnosticSeverity
        return types.Diagnostic(
            range=self.range(span.in_program),
            message=message,
            severity=severity.Error if is_error else severity.Warning,
            source="lucid",
            related_information=related,
        )

    def location(self, uri: str, span: Span) -> types.Location:
        if span.text.included_at:
            uri = Path(span.text.name).absolute().as_uri()
        return types.Location(uri, self.range(span))

    def range(self, span: Span) -> types.Range:
        def position(offset: int) -> types.Position:
            *above, line = span.text.content[:offset].split("\n")
            return types.Position(len(above), self._width(line))

        return types.Range(position(span.start), position(span.end))

    def _width(self, text: str) -> int:
        return int(self.workspace.position_codec.client_num_units(text))


server = LucidServer()


@server.feature(types.TEXT_DOCUMENT_DID_OPEN)
def opened(params: types.DidOpenTextDocumentParams) -> None:
    item = params.text_document
    server.revise(item.uri, item.text, item.version)


@server.feature(types.TEXT_DOCUMENT_DID_CHANGE)
def changed(params: types.DidChangeTextDocumentParams) -> None:
    item = params.text_document
    server.revise(item.uri, server.workspace.get_text_document(item.uri).source, item.version)


@server.feature(types.TEXT_DOCUMENT_DID_SAVE)
def saved(params: types.DidSaveTextDocumentParams) -> None:
    """Another open document may include the one that was saved."""
    for uri in [*server.documents] if server.library.folders else ():
        item = server.workspace.get_text_document(uri)
        server.revise(uri, item.source, item.version)


@server.feature(types.TEXT_DOCUMENT_DID_CLOSE)
def closed(params: types.DidCloseTextDocumentParams) -> None:
    uri = params.text_document.uri
    server.documents.pop(uri, None)
    server.text_document_publish_diagnostics(types.PublishDiagnosticsParams(uri, []))


@server.feature(types.TEXT_DOCUMENT_HOVER)
def hover(params: types.HoverParams) -> types.Hover | None:
    document, offset = server.locate(params.text_document.uri, params.position)
    if found := document.describe(offset):
        sentence, span = found
        contents = types.MarkupContent(types.MarkupKind.Markdown, sentence)
        return types.Hover(contents, server.range(span))
    return None


@server.feature(types.TEXT_DOCUMENT_DEFINITION)
def definition(params: types.DefinitionParams) -> types.Location | None:
    uri = params.text_document.uri
    document, offset = server.locate(uri, params.position)
    span = document.definition(offset)
    return server.location(uri, span) if span else None


@server.feature(types.TEXT_DOCUMENT_COMPLETION, types.CompletionOptions(trigger_characters=["."]))
def completion(params: types.CompletionParams) -> list[types.CompletionItem]:
    document, offset = server.locate(params.text_document.uri, params.position)
    words = document.completions(offset)
    variable = types.CompletionItemKind.Variable
    return [
        types.CompletionItem(word, kind=_COMPLETION_KINDS.get(words[word], variable))
        for word in sorted(words)
    ]
