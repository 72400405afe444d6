import pytest

from gql.graph import parallel


@pytest.fixture
def small_chunks(monkeypatch):
    """Cut even a small graph into many chunks, so that several threads really share it."""
    monkeypatch.setattr(parallel, "CHUNK_WORK", 8)
