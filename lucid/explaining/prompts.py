"""Reads what the user types: with prompt_toolkit on a terminal, and line by line from a pipe.

A reader raises EOFError at the end of its input.
"""

import os
import re
import sys
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

from lucid.editors.highlighting import LucidLexer
from lucid.editors.vocabulary import KEYWORDS, built_in_names
from lucid.explaining.terminal import say

if TYPE_CHECKING:
    from prompt_toolkit import PromptSession
    from prompt_toolkit.history import History


def command_reader(prompt: str, words: list[str]) -> Callable[[], str]:
    """One line at a time. From a pipe each is echoed, so that the output reads as a dialogue."""

    def piped() -> str:
        line = _line()
        say(f"{prompt}{line}".rstrip())
        return line

    if not _is_terminal():
        return piped
    session = _prompt_session(lambda: words)
    return lambda: session.prompt(prompt, handle_sigint=False)


def entry_reader(
    greeting: str, words: Callable[[], Iterable[str]], is_unfinished: Callable[[str], bool]
) -> Callable[[], str]:
    """An entry takes lines for as long as it is unfinished. A blank line ends it anyway."""

    def wants_more(entry: str) -> bool:
        return bool(entry.rpartition("\n")[2].strip()) and is_unfinished(entry)

    def piped() -> str:
        entry = _line()
        while wants_more(entry):
            entry += "\n" + sys.stdin.readline().rstrip("\r\n")
        return entry

    if not _is_terminal():
        return piped
    from prompt_toolkit.key_binding import KeyBindings

    keys = KeyBindings()

    @keys.add("enter")
    def _(event: Any) -> None:
        buffer = event.current_buffer
        if wants_more(buffer.text):
            buffer.newline()
        else:
            buffer.validate_and_handle()

    say(greeting)
    session = _prompt_session(
        words, history=_history(), key_bindings=keys, multiline=True, prompt_continuation="  ...> "
    )
    return lambda: session.prompt("lucid> ")


def _is_terminal() -> bool:
    return sys.stdin is not None and sys.stdin.isatty() and sys.stdout.isatty()


def _line() -> str:
    if sys.stdin is None or not (line := sys.stdin.readline()):
        raise EOFError
    return line.rstrip("\r\n")


def _prompt_session(words: Callable[[], Iterable[str]], **settings: Any) -> "PromptSession[str]":
    from prompt_toolkit import PromptSession
    from prompt_toolkit.completion import Completer, Completion
    from prompt_toolkit.lexers import PygmentsLexer

    built_in = sorted(KEYWORDS | built_in_names())

    class Words(Completer):
        def get_completions(self, document: Any, _: object) -> Iterator[Completion]:
            typed = re.split(r"[^\w:]|(?<=.):", document.text_before_cursor)[-1]
            for word in dict.fromkeys([*words(), *built_in]):
                if typed and word.startswith(typed):
                    yield Completion(word, -len(typed))

    lexer = PygmentsLexer(LucidLexer)
    return PromptSession(lexer=lexer, completer=Words(), complete_while_typing=False, **settings)


def _history() -> "History | None":
    """Kept in the user's folder for state, if that can be written."""
    from prompt_toolkit.history import FileHistory

    try:
        state = os.environ.get("XDG_STATE_HOME") or Path.home() / ".local" / "state"
        path = Path(state, "lucid", "history")
        path.parent.mkdir(parents=True, exist_ok=True)
        os.close(os.open(path, os.O_CREAT | os.O_RDWR, 0o600))
    except (OSError, RuntimeError):
        return None
    return FileHistory(path)
