"""Opens databases on the engine under test, which GQL_TEST_ENGINE chooses."""

import os
from pathlib import Path

import pytest

import gql

ENGINE = os.environ.get("GQL_TEST_ENGINE", "ladybug")
ROOT = Path(__file__).parents[2]
PEOPLE = (ROOT / "examples" / "people.gql").read_text(encoding="utf-8")
# What `connect` takes for a declared graph and for an open one.
SCHEMAS = (None, "open")


def refused_on_kuzu(reason):
    """Marks a test that asks for what gql refuses on that engine."""
    return pytest.mark.xfail(ENGINE == "kuzu", reason=reason, raises=gql.UnsupportedError, strict=True)


def connect(path=None, **options):
    return gql.connect(path, engine=ENGINE, **options)


def seeds(usual):
    """Returns the seeds of a random test: GQL_TEST_SEEDS of them, from GQL_TEST_FIRST_SEED on.

    The older engine usually gets at most six, which still meet each remainder of 2 and of 3.
    """
    first = int(os.environ.get("GQL_TEST_FIRST_SEED", 0))
    return range(first, first + int(os.environ.get("GQL_TEST_SEEDS", min(usual, 6) if ENGINE == "kuzu" else usual)))
