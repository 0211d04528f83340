"""Reads entries from a terminal, with history, completion and colours."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator

from prompt_toolkit import PromptSession
from prompt_toolkit.completion import CompleteEvent, Completer, Completion, PathCompleter
from prompt_toolkit.document import Document
from prompt_toolkit.history import FileHistory, History, InMemoryHistory
from prompt_toolkit.key_binding import KeyBindings, KeyPressEvent
from prompt_toolkit.lexers import PygmentsLexer

from qlc.tools.editing.highlight import QlcLexer
from qlc.tools.repl.entries import is_complete
from qlc.tools.repl.session import COMMANDS, Session
from qlc_runtime.base.files import state_folder


def entries(session: Session) -> Iterator[str]:
    """Yield the entries that are typed. Ctrl-C discards the current one, and Ctrl-D ends the session."""
    keys = KeyBindings()
    keys.add("enter")(_enter)
    prompt: PromptSession[str] = PromptSession(
        multiline=True,
        prompt_continuation=lambda width, *_: "... ".rjust(width),
        history=_history(),
        completer=_Completer(session),
        complete_while_typing=False,
        lexer=PygmentsLexer(QlcLexer),
        key_bindings=keys,
    )
    while True:
        try:
            yield prompt.prompt(f"{session.count}> ")
        except KeyboardInterrupt:
            continue
        except EOFError:
            return


def _enter(event: KeyPressEvent) -> None:
    buffer = event.current_buffer
    if buffer.complete_state and buffer.complete_state.current_completion:
        buffer.complete_state = None
    elif is_complete(buffer.text):
        buffer.text = buffer.text.rstrip()
        buffer.validate_and_handle()
    else:
        buffer.newline()


def _history() -> History:
    path = os.path.join(state_folder(), "history")
    try:
        os.makedirs(state_folder(), exist_ok=True)
        open(path, "ab").close()
    except OSError:
        return InMemoryHistory()
    return FileHistory(path)


class _Completer(Completer):
    def __init__(self, session: Session) -> None:
        self.session = session

    def get_completions(self, document: Document, event: CompleteEvent) -> Iterator[Completion]:
        typed = document.text_before_cursor
        if path := re.fullmatch(r'\s*(?::l\w*\s+|import\s+")(.*)', typed):
            yield from PathCompleter(expanduser=True).get_completions(Document(path[1]), event)
            return
        if re.fullmatch(r":\w*", typed):
            start, words = typed, {name: does for name, (_, does) in COMMANDS.items()}
        else:
            start, words = re.split(r"[^\w']", typed)[-1], self.session.words()
        for word in sorted(word for word in words if word.startswith(start)):
            yield Completion(word, -len(start), display_meta=words[word])
