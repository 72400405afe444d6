"""Opens databases on the engine under test, which GQL_TEST_ENGINE chooses."""

import os
from pathlib import Path

import gql

ENGINE = os.environ.get("GQL_TEST_ENGINE", "ladybug")
ROOT = Path(__file__).parents[2]
PEOPLE = (ROOT / "examples" / "people.gql").read_text(encoding="utf-8")


def connect(path=None, **options):
    return gql.connect(path, engine=ENGINE, **options)
