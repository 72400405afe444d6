"""Random histories of statements, transactions and reopenings, on gql and on the interpreter in support/oracle."""

import random
import tempfile
from contextlib import contextmanager
from pathlib import Path

import pytest
from support.databases import seeds
from support.limits import vary
from support.oracle.drawing.histories import mixed_history, storage_history
from support.oracle.second_process import SecondProcess
from support.oracle.shrinking import shrunk
from support.oracle.trial import Difference, Trial


@pytest.fixture(scope="module")
def second_process():
    yield (process := SecondProcess())
    process.stop()


@contextmanager
def trial_of(seed, second_process):
    """The seed also chooses the kind of graph, and which thresholds are shrunk."""
    with tempfile.TemporaryDirectory() as folder, pytest.MonkeyPatch.context() as monkeypatch:
        vary(monkeypatch, seed)
        with Trial(Path(folder), seed % 5 in (1, 2, 4), second_process) as trial:
            yield trial


def difference_in(trial, steps):
    try:
        for step in steps:
            trial.take(step)
    except Difference as difference:
        return difference
    return None


def short_report(seed, second_process, steps, difference):
    reports = []

    def still_fails(candidate):
        with trial_of(seed, second_process) as trial:
            try:
                found = difference_in(trial, candidate)
            except Exception:  # Shrinking has made a statement that means nothing.
                return False
        if is_same := found is not None and found.aspect == difference.aspect:
            reports.append("\n".join([*trial.script, "", str(found)]))
        return is_same

    shrunk(steps, still_fails)
    return reports[-1] if reports else None


def compare(history, seed, second_process):
    with trial_of(seed, second_process) as trial:
        difference = difference_in(trial, history(random.Random(seed), trial))
    if difference:
        report = short_report(seed, second_process, trial.steps, difference)
        pytest.fail(report or "\n".join([*trial.script, "", str(difference)]), pytrace=False)


@pytest.mark.parametrize("seed", seeds(28))
def test_mixed_histories(seed, second_process):
    compare(mixed_history, seed, second_process)


@pytest.mark.parametrize("seed", seeds(12))
def test_indexes_and_undone_changes_of_schema(seed, second_process):
    compare(storage_history, seed, second_process)
