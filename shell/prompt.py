"""Reads one input from the terminal, and meanwhile keeps the toolbar and the news of jobs current."""

import asyncio
import textwrap

from prompt_toolkit import PromptSession
from prompt_toolkit.application import run_in_terminal
from prompt_toolkit.auto_suggest import AutoSuggestFromHistory
from prompt_toolkit.completion import ThreadedCompleter
from prompt_toolkit.document import Document
from prompt_toolkit.filters import completion_is_selected, is_searching
from prompt_toolkit.key_binding import KeyBindings, KeyPressEvent
from prompt_toolkit.output import create_output

import gql
from gql.editing import harmless

from . import output
from .assistance import STYLE, Assistant, Highlighter
from .history import open_history
from .pieces import is_ready
from .runner import Runner

_POLL_SECONDS = 0.1
_TRANSACTION_MARKS = {None: "", "open": "*", "failed": "!"}


class Prompt:
    def __init__(self, runner: Runner, assistant: Assistant) -> None:
        self._runner, self._assistant = runner, assistant
        self._signature = self._jobs = ""
        self._editor: PromptSession[str] = PromptSession(
            multiline=True,
            prompt_continuation=lambda width, _, is_wrap: "" if is_wrap else "...> "[-width:].rjust(width),
            lexer=Highlighter(),
            style=STYLE,
            completer=ThreadedCompleter(assistant),
            history=open_history(),
            auto_suggest=AutoSuggestFromHistory(),
            search_ignore_case=True,
            bottom_toolbar=self._toolbar,
            key_bindings=self._keys(),
            enable_open_in_editor=True,
            enable_suspend=True,
            tempfile_suffix=".gql",
            reserve_space_for_menu=6,
            output=create_output(always_prefer_tty=True),
        )

    def read(self) -> str:
        """Raises KeyboardInterrupt for Ctrl-C and EOFError for Ctrl-D."""
        session = self._runner.session
        self._signature = ""
        _announce(self._runner.ended_jobs())
        message = f"{harmless(session.graph)}{_TRANSACTION_MARKS[session.transaction]}> "
        return self._editor.prompt(message, pre_run=self._start_following, handle_sigint=False)

    def _keys(self) -> KeyBindings:
        keys = KeyBindings()

        @keys.add("enter", filter=~is_searching & ~completion_is_selected)
        def run_or_continue(event: KeyPressEvent) -> None:
            if is_ready(event.current_buffer.text):
                event.current_buffer.validate_and_handle()
            else:
                event.current_buffer.newline(copy_margin=False)  # a margin would end up inside pasted strings

        @keys.add("enter", filter=completion_is_selected)
        def keep_completion(event: KeyPressEvent) -> None:
            event.current_buffer.complete_state = None

        @keys.add("tab", filter=~is_searching & ~completion_is_selected)
        def complete(event: KeyPressEvent) -> None:
            buffer, document = event.current_buffer, event.current_buffer.document
            if document.cursor_position_row > 0 and not document.current_line_before_cursor.strip():
                buffer.insert_text("    ")
            elif len(offered := self._assistant.request(document)) == 1:
                buffer.apply_completion(offered[0])
            elif buffer.complete_state:
                buffer.complete_next()
            else:
                buffer.start_completion(insert_common_part=True)

        return keys

    def _toolbar(self) -> str:
        transaction = self._runner.session.transaction
        state = {None: "", "open": "in a transaction", "failed": "the transaction has failed: ROLLBACK"}[transaction]
        text = self._signature or "  |  ".join(filter(None, [state, self._jobs])) or self._hint()
        width = self._editor.output.get_size().columns - 1
        return "\n".join(textwrap.wrap(harmless(text), max(width, 10), max_lines=3, placeholder=" …"))

    def _hint(self) -> str:
        if self._editor.default_buffer.document.line_count > 1:
            return "End with ; to run  |  Ctrl-C clears"
        return "Tab completes  |  Ctrl-R searches  |  :help  |  Ctrl-D leaves"

    def _start_following(self) -> None:
        self._editor.app.create_background_task(self._follow_jobs())
        self._editor.app.create_background_task(self._follow_cursor())

    async def _follow_jobs(self) -> None:
        while True:
            running = ", ".join(map(_progress, self._runner.running_jobs()))
            if running != self._jobs:
                self._jobs = running
                self._editor.app.invalidate()
            await asyncio.sleep(_POLL_SECONDS)
            if self._runner.has_ended_jobs():
                await run_in_terminal(lambda: _announce(self._runner.ended_jobs()))

    async def _follow_cursor(self) -> None:
        seen = Document()
        while True:
            await asyncio.sleep(_POLL_SECONDS)
            if (document := self._editor.default_buffer.document) != seen:
                seen, self._signature = document, await asyncio.to_thread(self._assistant.signature, document)
                self._editor.app.invalidate()


def _progress(job: gql.Job) -> str:
    state = "queued" if job.status == "QUEUED" else "compiling" if job.note == "compiling" else f"{job.progress:.0%}"
    return f"job {job.task_id}: {job.procedure} {state}"


def _announce(jobs: list[gql.Job]) -> None:
    for job in jobs:
        if job.status == "FAILED":
            output.error(gql.JobError(output.job_ending(job)))
        elif job.status == "FINISHED":  # whoever stops a job knows
            output.remark(output.job_ending(job))
