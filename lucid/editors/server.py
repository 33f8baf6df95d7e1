"""The language server: the protocol's messages, turned into questions to a document."""

from lsprotocol import types
from pygls.lsp.server import LanguageServer

from lucid.editors.document import Document
from lucid.scopes.scope import Role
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

    def revise(self, uri: str, source: str, version: int) -> None:
        document = self.documents[uri] = Document(source, self.documents.get(uri))
        severity = types.DiagnosticSeverity
        diagnostics = [
            types.Diagnostic(
                range=self.range(document, problem.start, problem.end),
                message=problem.message,
                severity=severity.Error if problem.is_error else severity.Warning,
                source="lucid",
            )
            for problem in document.problems
        ]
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

    def range(self, document: Document, start: int, end: int) -> types.Range:
        def position(offset: int) -> types.Position:
            *above, line = document.content[:offset].split("\n")
            return types.Position(len(above), self._width(line))

        return types.Range(position(start), position(end))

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
        return types.Hover(contents, server.range(document, span.start, span.end))
    return None


@server.feature(types.TEXT_DOCUMENT_DEFINITION)
def definition(params: types.DefinitionParams) -> types.Location | None:
    uri = params.text_document.uri
    document, offset = server.locate(uri, params.position)
    span = document.definition(offset)
    return types.Location(uri, server.range(document, span.start, span.end)) if span else None


@server.feature(types.TEXT_DOCUMENT_COMPLETION, types.CompletionOptions(trigger_characters=["."]))
def completion(params: types.CompletionParams) -> list[types.CompletionItem]:
    document, offset = server.locate(params.text_document.uri, params.position)
    words = document.completions(offset)
    variable = types.CompletionItemKind.Variable
    return [
        types.CompletionItem(word, kind=_COMPLETION_KINDS.get(words[word], variable))
        for word in sorted(words)
    ]
