"""SIGKILL or a power cut at a random moment of each kind of write. GQL_TEST_KILLS sets how often."""

import multiprocessing
import os
import random
import signal
import sys
import time
from collections import Counter
from contextlib import suppress

import pytest
from support.databases import ENGINE, SCHEMAS, connect
from support.killed_writer import ADDED, create, write
from support.power import disk_in

KILLS, KILLS_PER_DATABASE = int(os.environ.get("GQL_TEST_KILLS", len(ADDED))), 20
# Kuzu may not open again after a kill in a checkpoint, with which a bulk load begins too.
TARGETS = [kind for kind in ADDED if ENGINE != "kuzu" or kind not in ("checkpoint", "close", "bulk load")]


def kill_a_writer(path, schema, steps, rng):
    """The last step is like the one before, which shows how long it takes. Returns the last acknowledged one."""
    processes = multiprocessing.get_context("forkserver")
    processes.set_forkserver_preload(
        [ENGINE, "pytest", "gql.commands.load", "gql.pictures.sketching", "pandas", "scipy.linalg"]
    )
    ours, theirs = processes.Pipe()
    writer = processes.Process(target=write, args=(path, schema, steps, theirs), daemon=True)
    writer.start()
    theirs.close()
    times = []
    for _ in steps:
        assert ours.poll(120)
        acknowledged = ours.recv()
        times.append(time.perf_counter())
    time.sleep(rng.uniform(0, times[-1] - times[-2]))
    writer.kill()
    writer.join()
    assert writer.exitcode == -signal.SIGKILL
    with suppress(EOFError):
        acknowledged = ours.recv()
    return acknowledged


def found_in(session):
    found = Counter()
    for what, pattern in [("vertices", "(x:v)"), ("edges", "(x:v)-[:e]->()"), ("ends", "(x:v)<-[:e]-()")]:
        found.update({(what, n): count for n, count in session.execute(f"MATCH {pattern} RETURN x.id / 100, count(*)")})
    found.update(("type", int(name[1:])) for name, *_ in session.execute("SHOW VERTICES") if name != "v")
    filled = session.execute("MATCH (x:v {id: 0}) RETURN properties(x)").scalar()
    found.update(("property", n) for name, n in filled.items() if name.startswith("c"))
    for number, _, _, status, *_ in session.execute("SHOW JOBS"):
        assert status in ("FINISHED", "FAILED")
        if status == "FINISHED":
            found["job rows"] += len(session.job(number).result())
    return found


def effect(n, kind):
    vertices, edges = ADDED[kind]
    own = {("vertices", n): vertices, ("edges", n): edges, ("ends", n): edges, "job rows": 2 * (kind == "job")}
    return +Counter(own | {("type", n): kind == "schema", ("property", n): kind == "schema"})


def check_kills(path, schema, targets, rng, after_kill=lambda: None):
    last, outcomes = 0, Counter()
    create(path, schema)
    with connect(path) as session:
        expected = found_in(session)
    for target in targets:
        kinds = [rng.choice(["insert", "transaction", "load"]), target, target, target]
        steps = list(enumerate(kinds, last + 1))
        acknowledged, last = kill_a_writer(path, schema, steps, rng), steps[-1][0]
        after_kill()
        expected = sum((effect(*step) for step in steps if step[0] <= acknowledged), expected)
        read = None
        if target in ("checkpoint", "close"):
            with connect(path, read_only=True) as session:
                read = found_in(session)
        with connect(path) as session:
            found = found_in(session)
        assert read in (None, found), steps
        assert found == expected or (acknowledged < last and found == expected + effect(*steps[-1])), steps
        outcomes["acknowledged" if acknowledged == last else "undone" if found == expected else "whole"] += 1
        expected = found
    print(dict(outcomes))


def targets_from(first):
    return [TARGETS[kill % len(TARGETS)] for kill in range(first, min(KILLS, first + KILLS_PER_DATABASE))]


@pytest.mark.skipif(sys.platform == "win32", reason="needs SIGKILL")
@pytest.mark.parametrize("schema", SCHEMAS)
@pytest.mark.parametrize("first", range(0, KILLS, KILLS_PER_DATABASE))
def test_acknowledged_writes_survive_and_none_is_there_by_half(first, schema, tmp_path):
    check_kills(tmp_path, schema, targets_from(first), random.Random(first))


@pytest.mark.skipif(sys.platform != "linux", reason="needs ext4")
@pytest.mark.parametrize("schema", SCHEMAS)
@pytest.mark.parametrize("first", range(0, KILLS, KILLS_PER_DATABASE))
def test_acknowledged_writes_survive_a_power_cut(first, schema, tmp_path):
    """Each kind of graph takes every other target, in turns."""
    targets = targets_from(first)[(first // KILLS_PER_DATABASE + SCHEMAS.index(schema)) % 2 :: 2]
    with disk_in(tmp_path) as disk:
        check_kills(disk.path / "database", schema, targets, random.Random(first), disk.cut_power)


@pytest.mark.skipif(sys.platform != "linux", reason="needs ext4")
def test_a_new_graph_survives_a_power_cut(tmp_path):
    with disk_in(tmp_path) as disk:
        with connect(disk.path / "database") as session:
            session.execute("CREATE GRAPH g")
        disk.cut_power()
        with connect(disk.path / "database") as session:
            assert [name for name, *_ in session.execute("SHOW GRAPHS")] == ["default", "g"]
