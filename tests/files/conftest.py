import pytest

from gql.exchange.formats import streams
from gql.storage.transactions import bulk_copy


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def small_blocks(monkeypatch):
    """So that a short file has rows far from its first ones."""
    monkeypatch.setattr(streams, "BLOCK_BYTES", 4096)


@pytest.fixture
def by_bulk_copy(monkeypatch):
    monkeypatch.setattr(bulk_copy, "_FEW_ROWS", -(10**9))
