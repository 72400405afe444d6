"""`%load_ext gql` gives IPython and Jupyter the magics `%gql` and `%%gql`."""

import re
from typing import Any

from IPython.core.error import UsageError
from IPython.core.magic import no_var_expand
from IPython.display import display

from gql.errors import Error
from gql.results.result import Result
from gql.session.progress import Progress
from gql.session.session import Session, connect

_DEFAULT_SESSION = "session"
_FIRST_LINE = re.compile(r"\s*(?P<session>\w+)?\s*(?:->\s*(?P<target>\w+))?\s*")


def load_ipython_extension(shell: Any) -> None:
    made: list[Session] = []  # the same one each time, also where `session` names something else

    def session_named(name: str | None) -> Session:
        found = shell.user_ns.get(name or _DEFAULT_SESSION)
        if isinstance(found, Session):
            return found
        if name:
            raise UsageError(f"{name} is not a session; make one with: {name} = gql.connect(path)")
        if not made:
            made.append(connect())
        shell.user_ns.setdefault(_DEFAULT_SESSION, made[0])
        return made[0]

    @no_var_expand
    def gql(line: str, cell: str | None = None) -> Result | None:
        """Run statements. `$name` is the notebook's variable `name`.

        %gql STATEMENT                 gives its result
        %%gql [SESSION] [-> VARIABLE]  shows each table, or keeps the last result in VARIABLE

        Without SESSION, the variable `session` is used, or else a temporary database.
        """
        chosen = _FIRST_LINE.fullmatch("" if cell is None else line)
        if chosen is None:
            raise UsageError("write %%gql [SESSION] [-> VARIABLE], and the statements on the lines below")
        session = session_named(chosen["session"])
        try:
            if cell is None:
                return session.execute(line, shell.user_ns)
            if chosen["target"]:
                shell.user_ns[chosen["target"]] = session.execute(cell, shell.user_ns)
                return None
            return _last_shown(session, cell, shell.user_ns)
        except Error as error:
            lines = [f"{type(error).__name__}: {error}"]
            error._render_traceback_ = lambda: lines  # type: ignore[attr-defined]
            raise

    shell.register_magic_function(gql, "line_cell")
    if getattr(shell, "kernel", None) is not None:  # in a terminal, each update would be printed as a line
        progress = Progress(lambda: [*shell.user_ns.values(), *made])
        shell.events.register("pre_execute", progress.begin)
        shell.events.register("post_execute", progress.end)


def _last_shown(session: Session, text: str, parameters: dict[str, Any]) -> Result | None:
    """Displays every table but the last, which becomes the value of the cell."""
    held = None
    try:
        for result in session.execute_each(text, parameters):
            if result.columns or result.warnings or result.summary:
                if held is not None:
                    display(held)
                held = result
    except Error:
        if held is not None:
            display(held)
        raise
    return held
