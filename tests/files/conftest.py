import pytest

from gql.files import streams
from gql.storage import bulk


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def small_blocks(monkeypatch):
    """So that a short file has rows far from its first ones."""
    monkeypatch.setattr(streams, "BLOCK_BYTES", 4096)


@pytest.fixture
def by_bulk_copy(monkeypatch):
    monkeypatch.setattr(bulk, "_FEW_ROWS", -(10**9))
