"""A table or view of an SQLite file. Its columns may mix kinds, and its dates are text."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

import pyarrow as pa

from gql.errors import FileError, suggestion
from gql.exchange.formats.source import Batch, Source
from gql.graph import control
from gql.values import convert
from gql.values.columns import Column

_ROWS_PER_BATCH, _STEPS_BETWEEN_CHECKS = 1 << 15, 100_000
_LISTING = (
    "SELECT name, type FROM sqlite_master WHERE type IN ('table', 'view') AND name NOT LIKE 'sqlite!_%' ESCAPE '!'"
)


def sqlite_source(path: Path, wanted: str | None) -> Source:
    with _opened(path) as database:
        name = _chosen(path, dict(database.execute(_LISTING)), wanted)
        table = '"' + name.replace('"', '""') + '"'
        names = [each[0] for each in database.execute(f"SELECT * FROM {table} LIMIT 0").description]
        ((count,),) = database.execute(f"SELECT count(*) FROM {table}")

    def batches() -> Iterator[Batch]:
        with _opened(path) as database:
            cursor, done = database.execute(f"SELECT * FROM {table}"), 0
            while rows := cursor.fetchmany(_ROWS_PER_BATCH):
                numbers, done = range(done + 1, done + len(rows) + 1), done + len(rows)
                arrays = list(map(_column, zip(*rows, strict=True)))
                yield Batch(len(rows), arrays, numbers.__getitem__, done / max(count, 1))

    return Source(f"{path}, table {name}", names, batches, strings_spell="dates")


def _chosen(path: Path, kinds: dict[str, str], wanted: str | None) -> str:
    tables = [name for name, kind in kinds.items() if kind == "table"]
    if wanted is None and len(tables) == 1:
        return tables[0]
    if not kinds:
        raise FileError(f"{path} has no table")
    if wanted is None:
        raise FileError(f"{path} has the tables {', '.join(kinds)}; say which, as in table = {next(iter(kinds))!r}")
    if found := [name for name in kinds if name.lower() == wanted.lower()]:
        return found[0]
    raise FileError(f"{path} has no table {wanted}{suggestion(wanted, kinds) or '; it has ' + ', '.join(kinds)}")


@contextmanager
def _opened(path: Path) -> Iterator[sqlite3.Connection]:
    stop_flag = control.current().stop_flag
    try:
        with closing(sqlite3.connect(f"{path.resolve().as_uri()}?mode=ro", uri=True, check_same_thread=False)) as own:
            own.text_factory = _text
            own.set_progress_handler(lambda: int(stop_flag[0]), _STEPS_BETWEEN_CHECKS)
            own.execute("PRAGMA trusted_schema = OFF")
            own.execute("BEGIN")
            yield own
    except (sqlite3.Error, UnicodeError) as error:
        control.checkpoint()
        is_busy = getattr(error, "sqlite_errorcode", 0) in (sqlite3.SQLITE_BUSY, sqlite3.SQLITE_LOCKED)
        reason = "another program is writing it" if is_busy else "it is damaged, cut short or needs an extension"
        raise FileError(f"cannot read {path}: {reason}") from error


def _text(data: bytes) -> str | bytes:
    try:
        return data.decode()
    except UnicodeError:
        return data


def _column(values: tuple[Any, ...]) -> Column:
    if bytes not in set(map(type, values)):
        return convert.from_python(values)
    spelt = [each if each is None or isinstance(each, bytes) else str(each).encode() for each in values]
    return pa.array(spelt, pa.large_binary())
