"""The interactive shell: read, run, repeat."""

import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import gql

from . import commands, output
from .assistance import Assistant
from .pieces import pieces
from .prompt import Prompt
from .runner import Runner, Script


class Shell:
    def __init__(self, runner: Runner, database: str | None) -> None:
        self._runner, self._database = runner, database
        self._assistant = Assistant(runner.session)
        runner.settings.summaries = runner.settings.timing = True

    def run(self) -> None:
        prompt = Prompt(self._runner, self._assistant)
        signal.signal(signal.SIGINT, _ignore)
        where = self._database or "a temporary database (--db PATH keeps one)"
        output.remark(f"gql {gql.__version__} on {where}. :help explains.")
        with suppress(EOFError, commands.Quit):
            while True:
                with suppress(KeyboardInterrupt):
                    self._answer(prompt.read())
        self._leave()

    def _answer(self, text: str) -> None:
        try:
            with _interruptible(), self._assistant.lock:
                for piece in pieces(text):
                    if piece.is_command:
                        commands.run(self._runner, piece.text)
                    else:  # blank lines stand for the earlier pieces, so that an error gives the line as typed
                        self._runner.run(Script("\n" * text.count("\n", 0, piece.start) + piece.text))
        except (KeyboardInterrupt, gql.Interrupted) as interruption:
            if isinstance(interruption, KeyboardInterrupt) and not self._runner.watcher.interrupted:
                print(file=sys.stderr)  # it came in the middle of a line of output
            going = "".join(f"; job {job.task_id} goes on" for job in self._runner.running_jobs())
            output.remark(f"interrupted{going}{' (STOP JOB ends one)' if going else ''}")
        except gql.Error as error:
            output.error(error)
        except (commands.Quit, BrokenPipeError):
            raise
        except Exception as error:  # a fault of gql's must not cost the user a temporary database
            output.error(gql.Error(f"internal fault, please report it: {type(error).__name__}: {error}"))

    def _leave(self) -> None:
        self._runner.warn_of_rollback()
        if self._database is not None and (running := self._runner.running_jobs()):
            output.remark(f"waiting for {output.counted(len(running), 'job')}; Ctrl-C stops them")
            with suppress(KeyboardInterrupt), _interruptible():
                self._runner.wait_for_jobs()


def _ignore(*_: object) -> None:
    """Unlike SIG_IGN, this is not inherited by the processes that a job starts."""


@contextmanager
def _interruptible() -> Iterator[None]:
    """Ctrl-C raises once, and only in here, so that no burst of presses can end the shell."""

    def interrupt(*_: object) -> None:
        signal.signal(signal.SIGINT, _ignore)
        raise KeyboardInterrupt

    signal.signal(signal.SIGINT, interrupt)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, _ignore)
