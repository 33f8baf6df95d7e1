"""`include`: finds files in the folders that the caller grants, and takes their definitions."""

import os
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path, PureWindowsPath
from typing import TypeAlias
from unicodedata import normalize

from eductor.errors import CompileError, InputError, suggest
from eductor.spans import Text
from lucid.reading.encoding import read_program
from lucid.syntax import tree
from lucid.syntax.dialects import Dialect
from lucid.syntax.parser import parse_definitions

Folders: TypeAlias = str | os.PathLike[str] | Iterable[str | os.PathLike[str]] | None

LONGEST_SOURCE = 2_000_000
_DEEPEST_INCLUDE = 50
_MOST_INCLUDES = 10_000
_SUFFIX = ".ipl"


@dataclass(frozen=True)
class Library:
    """Folders to search in order, and `files` already read, by the name in the `include`."""

    folders: tuple[Path, ...] = ()
    files: Mapping[str, Text] = field(default_factory=dict)

    def find(self, name: tree.Name) -> Text:
        if name.text in self.files:
            return self.files[name.text]
        if not self.folders:
            hint = "grant its folder with `--library DIR`, or with `library=` in Python"
            raise CompileError("a program includes only what its caller allows", name.span, hint)
        written = PureWindowsPath(name.text)  # which knows both kinds of separator, and drives
        if written.anchor or ".." in written.parts or not name.text.isprintable():
            hint = "name a file inside one, with no `..` and no root"
            raise CompileError("this name could leave the library's folders", name.span, hint)
        for folder in self.folders:
            for file_name in (name.text + _SUFFIX, name.text):
                if text := _read(folder, file_name, name):
                    return text
        known = [path.stem for folder in self.folders for path in folder.glob(f"*{_SUFFIX}")]
        message = f"there is no `{name.text}` in {' or '.join(map(str, self.folders))}"
        raise CompileError(message, name.span, *suggest(name.text, known))


NO_LIBRARY = Library()


def library_in(given: Folders) -> Library:
    is_several = isinstance(given, Iterable) and not isinstance(given, str | bytes)
    folders: list[object] = [] if given is None else [*given] if is_several else [given]  # type: ignore[misc]
    paths = []
    for folder in folders:
        if not isinstance(folder, str | os.PathLike):
            raise InputError(f"`library` takes a folder or a list of them, not {folder!r}")
        if not os.path.isdir(folder):
            raise InputError(f"the library `{os.fspath(folder)}` is not a folder")
        paths.append(Path(folder))
    return Library(tuple(paths))


def normalised(content: str) -> str:
    content = content.removeprefix("\ufeff").replace("\r\n", "\n").replace("\r", "\n")
    return content if content.isascii() else normalize("NFC", content)


def _read(folder: Path, file_name: str, name: tree.Name) -> Text | None:
    root, path = Path(os.path.realpath(folder)), Path(os.path.realpath(folder / file_name))
    if not path.is_relative_to(root):
        raise CompileError(f"`{file_name}` is a link that leads out of {folder}", name.span)
    if not os.path.isfile(path):
        return None
    try:
        return Text(str(folder / path.relative_to(root)), normalised(read_program(path)))
    except InputError as failure:
        raise CompileError(str(failure), name.span) from None


class Includer:
    """Expands the includes of one program, and keeps the `files` that they name."""

    def __init__(self, library: Library, dialect: Dialect) -> None:
        self.files: dict[str, Text] = {}
        self._library, self._dialect = library, dialect
        self._count = self._length = 0

    def expanded(
        self, declarations: list[tree.Declaration], seen: set[str] | None = None
    ) -> Iterator[tree.Declaration]:
        """A file comes into a clause once, however many of the clause's files ask for it."""
        seen = set() if seen is None else seen
        for declaration in declarations:
            if not isinstance(declaration, tree.Include):
                yield declaration
            elif (text := self._text(declaration.name)).name not in seen:
                seen.add(text.name)
                self._count, self._length = self._count + 1, self._length + len(text.content)
                if self._count > _MOST_INCLUDES or self._length > LONGEST_SOURCE:
                    limits = f"{_MOST_INCLUDES:,} files or {LONGEST_SOURCE:,} characters"
                    message = f"the program includes more than {limits}"
                    raise CompileError(message, declaration.name.span)
                yield from self.expanded(parse_definitions(text, self._dialect), seen)

    def _text(self, name: tree.Name) -> Text:
        if name.text not in self.files:
            self.files[name.text] = self._library.find(name)
        text = self.files[name.text]._replace(included_at=name.span)
        chain, includer = [text.name], name.span.text
        while includer.included_at:
            chain.append(includer.name)
            if includer.name == text.name:
                message = f"the includes form a cycle: {' -> '.join(reversed(chain))}"
                raise CompileError(message, name.span, "move what they share to a file of its own")
            includer = includer.included_at.text
        if len(chain) > _DEEPEST_INCLUDE:
            raise CompileError(f"includes are nested more than {_DEEPEST_INCLUDE} deep", name.span)
        return text
