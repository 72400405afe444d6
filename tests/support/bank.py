"""The processes of tests/storage/test_sharing.py: one moves money between accounts, and the others count it."""

import random
import traceback

import pyarrow as pa

from gql.storage.graphs import logged_file
from gql.storage.snapshot import view
from gql.storage.transactions import bulk_copy, compaction
from support.databases import ENGINE, connect

ACCOUNTS = 20
TYPES = """
CREATE VERTEX account(PRIMARY KEY id INT, balance INT); CREATE VERTEX clock(PRIMARY KEY id INT, ticks INT);
CREATE EDGE paid(amount INT, FROM account TO account);
"""
OPENING = f"""
UNWIND range(0, {ACCOUNTS - 1}) AS i INSERT (:account {{id: i, balance: 100}}); INSERT (:clock {{id: 0, ticks: 0}})
"""
NEW_PROPERTY = {None: "ALTER VERTEX clock ADD c{} INT", "open": "MATCH (c:clock) SET c.c{} = 1"}
TRANSFER = """
BEGIN;
MATCH (a:account {id: $a}), (b:account {id: $b}) SET a.balance = a.balance - $amount
INSERT (a)-[:paid {amount: $amount}]->(b);
MATCH (b:account {id: $b}) SET b.balance = b.balance + $amount;
MATCH (c:clock) SET c.ticks = $tick;
"""
# The money, the accounts whose balance is not what their edges say, and the last transfer.
AUDIT = f"""
MATCH (a:account) WHERE a.id < {ACCOUNTS}
WITH a, 100 + reduce(s = 0, x IN [(a)<-[e:paid]-() | e.amount] + [(a)-[e:paid]->() | -e.amount] | s + x) AS due
WITH sum(a.balance) AS total, sum(toInteger(a.balance <> due)) AS wrong
MATCH (c:clock) RETURN total, wrong, c.ticks, COUNT {{ (x:account) WHERE x.balance = 0 AND x.id >= 1000 }} % 10
"""


def write(path, seed, acknowledged, schema):
    """`acknowledged` is the last tick whose commit has returned."""
    rng, session = random.Random(seed), connect(path)
    bulk_copy._FEW_ROWS, view.FILE_ROWS, compaction.FEWEST_DEAD_ROWS = -(10**9), 0, 0
    if ENGINE == "ladybug":  # Kuzu does not survive a kill in a checkpoint
        logged_file._LONGEST_LOG = 20_000
    while True:
        roll, tick = rng.random(), acknowledged.value + 1
        if roll < 0.9:
            values = {"a": rng.randrange(ACCOUNTS), "b": rng.randrange(ACCOUNTS), "amount": rng.randrange(50)}
            session.execute(TRANSFER + ("COMMIT" if roll < 0.87 else "ROLLBACK"), values | {"tick": tick})
            acknowledged.value = tick if roll < 0.87 else tick - 1
        elif roll < 0.92:
            session.execute("MATCH (a:account) WHERE a.id >= 1000 DELETE a" if ENGINE == "ladybug" else "RETURN 1")
        elif roll < 0.94:
            session.execute(f"BEGIN; {NEW_PROPERTY[schema].format(rng.getrandbits(60))}; COMMIT")
        elif ENGINE == "ladybug" and roll < 0.98:
            keys = 1000 + 10 * rng.getrandbits(50)
            rows = pa.table({"id": range(keys, keys + 10), "balance": [0] * 10})
            session.execute("LOAD VERTEX account FROM $rows", {"rows": rows})
        elif ENGINE == "ladybug":
            session.close()
            session = connect(path)


def read(path, seed, acknowledged, audits, complaints):
    rng, session, last = random.Random(seed), connect(path, read_only=True), 0
    try:
        while True:
            least = max(acknowledged.value, last - 1)
            ((total, wrong, last, part_of_load),) = session.execute(AUDIT).rows
            assert (total, wrong, part_of_load) == (100 * ACCOUNTS, 0, 0) and last >= least, (total, wrong, last, least)
            audits.value += 1
            if rng.random() < 0.02:
                session.close()
                session = connect(path, read_only=True)
    except Exception:
        complaints.put(traceback.format_exc())
