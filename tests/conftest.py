import pytest
from support.databases import PEOPLE, connect

from gql.graph import parallel


@pytest.fixture
def small_chunks(monkeypatch):
    """Cut even a small graph into many chunks, so that several threads really share it."""
    monkeypatch.setattr(parallel, "CHUNK_WORK", 8)


@pytest.fixture
def session():
    """On an empty, temporary database."""
    with connect() as opened:
        yield opened


@pytest.fixture
def people(session):
    """On the graph of examples/people.gql."""
    session.execute(PEOPLE)
    return session
