"""What was typed, kept between runs in a file that only its owner can read."""

import os
from contextlib import suppress
from pathlib import Path

from prompt_toolkit.history import FileHistory, History, InMemoryHistory


class _ForgivingHistory(FileHistory):
    def store_string(self, string: str) -> None:
        with suppress(OSError, UnicodeError):  # a full disk must not keep the statement from running
            super().store_string(string)


def open_history() -> History:
    try:
        chosen = os.environ.get("GQL_HISTORY")
        state = os.environ.get("XDG_STATE_HOME") or "~/.local/state"
        file = Path(f"{state}/gql/history" if chosen is None else chosen or os.devnull).expanduser()
        file.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        os.close(os.open(file, os.O_RDWR | os.O_CREAT, 0o600))
    except (OSError, RuntimeError):
        return InMemoryHistory()
    return _ForgivingHistory(file)
