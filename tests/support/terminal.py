"""Runs the real command, with pipes or on an emulated terminal."""

import os
import re
import subprocess
import sys
import time

import pexpect
import pyte

from support.databases import ENGINE

COMMAND = [sys.executable, "-m", "gql_shell", "--engine", ENGINE]
PATIENCE = 60

# Procedures whose timing the test decides: each goes on until the file `gate` exists.
PROCEDURES = {
    "gated": """
import os, time
import gql

@gql.procedure(columns=["result"])
def gated(graph, gate: str, listens: bool = True):
    while not os.path.exists(gate):
        if listens:
            gql.control.checkpoint(0.5)
        time.sleep(0.01)
    return 42
""",
    "slow_to_compile": """
import os, time
import gql, gql.graph.compiled, numba, numba.extending

@gql.procedure(columns=["result"])
def slow_to_compile(graph, gate: str):
    def answer(): ...

    @numba.extending.overload(answer)
    def _():
        while not os.path.exists(gate):
            time.sleep(0.01)
        return lambda: 42

    return numba.njit(lambda: answer())()
""",
    "broken": """
import gql

@gql.procedure(columns=["result"])
def broken(graph):
    raise ValueError("out of cheese")
""",
}


def creating(name, folder):
    """The statement that creates one of PROCEDURES."""
    (folder / f"{name}.py").write_text(PROCEDURES[name])
    return f"CREATE PROCEDURE {name} FROM '{folder / name}.py';"


def run(*arguments, **options):
    return subprocess.run([*COMMAND, *map(str, arguments)], capture_output=True, timeout=PATIENCE, **options)


class Terminal:
    def __init__(self, folder, *arguments, rows=120, columns=80):
        settings = {"TERM": "xterm", "PYTHONUTF8": "1", "GQL_HISTORY": str(folder / "history")}
        kept = {name: value for name, value in os.environ.items() if not name.endswith(("DISPLAY", "NO_COLOR"))}
        self.process = pexpect.spawn(
            COMMAND[0],
            [*COMMAND[1:], *map(str, arguments)],
            cwd=folder,
            env=kept | settings,
            dimensions=(rows, columns),
        )
        self.process.delaybeforesend = None
        self.screen = pyte.Screen(columns, rows)
        self.screen.write_process_input = self.process.send  # answers "where is the cursor?"
        self._stream = pyte.ByteStream(self.screen)
        self.received = b""

    @property
    def lines(self):
        cells = (
            [row[x].data for x in range(self.screen.columns)]
            for row in map(self.screen.buffer.__getitem__, range(self.screen.lines))
        )
        return ["".join(row).rstrip() for row in cells]

    @property
    def text(self):
        return "\n".join(self.lines)

    def type(self, keys):
        self.process.send(keys.encode())

    def paste(self, text):
        self.type(f"\x1b[200~{text}\x1b[201~")

    def until(self, holds, wanted):
        deadline = time.monotonic() + PATIENCE
        while not holds():
            assert time.monotonic() < deadline and self._read(), f"never saw {wanted} in:\n{self.text.rstrip()}"

    def expect(self, pattern):
        self.until(lambda: re.search(pattern, self.text, re.MULTILINE), pattern)

    def at_prompt(self, prompt="default>"):
        """Waits for an empty prompt whose toolbar is drawn, so that it is reading keys."""
        self.until(lambda: self.lines[self.screen.cursor.y] == prompt and self.lines[-1], prompt)

    def enter(self, text, pattern, prompt="default>"):
        self.type(f"{text}\r")
        self.expect(pattern)
        self.at_prompt(prompt)

    def clear(self):
        self.type("\x03RETURN 'cleared';\r")
        self.expect(r"\| cleared")
        self.at_prompt()
        self.type("\x0c")
        self.until(lambda: "cleared" not in self.text, "a clear screen")
        self.at_prompt()

    def status(self):
        deadline = time.monotonic() + PATIENCE
        while self._read():
            assert time.monotonic() < deadline, f"it never ended:\n{self.text.rstrip()}"
        self.process.close()
        return self.process.exitstatus

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.process.close(force=True)

    def _read(self):
        try:
            data = self.process.read_nonblocking(1 << 16, timeout=0.2)
        except pexpect.TIMEOUT:
            return True
        except pexpect.EOF:
            return False
        self.received += data
        self._stream.feed(data)
        return True
