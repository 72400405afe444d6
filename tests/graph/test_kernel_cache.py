import subprocess
import sys

HELPER = """
from gql.graph.compiled import inlined

STEP = {step}

@inlined
def shifted(value):
    return value {sign} STEP
"""
PAIR = "from typing import NamedTuple\n\nclass Pair(NamedTuple):\n    {}: int\n    {}: int\n"
USER = """
from helper import shifted
from pair import Pair
from gql.graph.compiled import kernel

@kernel
def first(pair):
    return shifted(pair.one)

print(first(Pair(one=10, other=20)), sum(first.stats.cache_hits.values()))
"""


def test_an_edit_in_another_file_is_compiled_anew_and_nothing_else_is(tmp_path, monkeypatch):
    def run(step=1, sign="+", fields=("one", "other"), preface=""):
        (tmp_path / "helper.py").write_text(HELPER.format(step=step, sign=sign))
        (tmp_path / "pair.py").write_text(PAIR.format(*fields))
        (tmp_path / "user.py").write_text(preface + USER)
        return subprocess.check_output([sys.executable, "-B", "user.py"], cwd=tmp_path, text=True).split()

    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    assert run() == ["11", "0"]
    assert run(preface="# a line more\n") == ["11", "1"]
    assert run(fields=("other", "one")) == ["11", "0"]
    assert run(step=2) == ["12", "0"]
    assert run(step=2, sign="-") == ["8", "0"]
    assert len(list(tmp_path.glob("__pycache__/user.first-*.nbi"))) == 1
