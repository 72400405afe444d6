"""A made-up shop with customers who follow each other, and the queries that are timed on it. It is seeded."""

from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

SIZES = {"customer": 30_000, "purchase": 600_000, "product": 50_000, "category": 200, "town": 500}
# Edge type → its ends.
ENDS = {
    "follows": ("customer", "customer"),
    "lives": ("customer", "town"),
    "made": ("customer", "purchase"),
    "holds": ("purchase", "product"),
    "listed": ("product", "category"),
}
_WORDS = ["please", "leave", "it", "at", "the", "door", "gift", "wrap", "ring", "twice", "no", "invoice", "thanks"]


def tables() -> dict[str, pa.Table]:
    """Keys are in no order, a few customers and products have most of the edges, and neighbours follow each other."""
    rng = np.random.default_rng(3)
    keys = {name: rng.permutation(size) * 7 for name, size in SIZES.items()}
    customers, purchases = SIZES["customer"], SIZES["purchase"]

    def popular(name: str, count: int, steepness: float) -> np.ndarray:
        return (rng.random(count) ** steepness * SIZES[name]).astype(np.int64)

    def edges(name: str, sources: np.ndarray, targets: np.ndarray) -> pa.Table:
        sources, targets = np.unique(np.stack([sources, targets]), axis=1)
        return pa.table({"source": keys[ENDS[name][0]][sources], "target": keys[ENDS[name][1]][targets]})

    def labels(prefix: str, numbers: np.ndarray) -> pa.Array:
        return pc.binary_replace_slice(pa.array(numbers).cast(pa.string()), 0, 0, prefix)

    ends = np.append(0, rng.integers(0, 12, purchases).cumsum()).astype(np.int32)
    notes = pc.binary_join(pa.ListArray.from_arrays(ends, pa.array(_WORDS).take(rng.integers(0, 13, ends[-1]))), " ")
    fans = rng.integers(0, customers, 15 * customers)
    idols = np.where(fans % 2, (fans + rng.integers(1, 40, len(fans))) % customers, popular("customer", len(fans), 2))
    found = {name: pa.table({"id": own, "name": labels(name, np.arange(len(own)))}) for name, own in keys.items()}
    return found | {
        "purchase": pa.table({"id": keys["purchase"], "cents": rng.integers(100, 50_000, purchases), "note": notes}),
        "follows": edges("follows", fans[fans != idols], idols[fans != idols]),
        "lives": edges("lives", np.arange(customers), np.arange(customers) * SIZES["town"] // customers),
        "made": edges("made", popular("customer", purchases, 1.5), np.arange(purchases)),
        "holds": edges("holds", rng.integers(0, purchases, 3 * purchases), popular("product", 3 * purchases, 3)),
        "listed": edges("listed", np.arange(SIZES["product"]), popular("category", SIZES["product"], 2)),
    }


class Query(NamedTuple):
    name: str
    gql: str
    sql: str
    # For the bare engine, where it needs other words.
    engine: str = ""


# $me is a customer's key and $least a small number of cents. Both change from run to run.
QUERIES = [
    Query(
        "A customer's town",
        "MATCH (c:customer {id: $me})-[:lives]->(t:town) RETURN c.name, t.name",
        """SELECT c.name, t.name FROM customer c, lives l, town t
        WHERE c.id = $me AND l.source = c.id AND t.id = l.target""",
    ),
    Query(
        "The largest purchases of those followed",
        """MATCH (:customer {id: $me})-[:follows]->(:customer)-[:made]->(p:purchase)
        RETURN p.id, p.cents ORDER BY p.cents DESC, p.id LIMIT 10""",
        """SELECT p.id, p.cents FROM follows f, made m, purchase p
        WHERE f.source = $me AND m.source = f.target AND p.id = m.target ORDER BY p.cents DESC, p.id LIMIT 10""",
    ),
    Query(
        "Who is within three steps",
        "MATCH (c:customer {id: $me})-[:follows*1..3]->(o:customer) WHERE o.id <> c.id RETURN count(DISTINCT o.id)",
        """WITH one AS (SELECT target FROM follows WHERE source = $me),
        two AS (FROM one UNION SELECT target FROM follows WHERE source IN (FROM one))
        SELECT count(*) FROM (FROM two UNION SELECT target FROM follows WHERE source IN (FROM two))
        WHERE target <> $me""",
    ),
    Query(
        "A chain of five edges, counted",
        """MATCH (:town)<-[:lives]-(:customer)-[:follows]->(:customer)-[:made]->(:purchase)-[:holds]->(:product)
        -[:listed]->(:category) RETURN count(*)""",
        """SELECT count(*) FROM lives l, follows f, made m, holds h, listed c
        WHERE f.source = l.source AND m.source = f.target AND h.source = m.target AND c.source = h.target""",
    ),
    Query(
        "Triangles",
        "MATCH (a:customer)-[:follows]->(b:customer)-[:follows]->(c:customer)<-[:follows]-(a) RETURN count(*)",
        """SELECT count(*) FROM follows x, follows y, follows z
        WHERE y.source = x.target AND z.source = x.source AND z.target = y.target""",
    ),
    Query(
        "Followers who are not followed back",
        "MATCH (a:customer)-[:follows]->(b:customer) WHERE NOT EXISTS { MATCH (b)-[:follows]->(a) } RETURN count(*)",
        "SELECT count(*) FROM follows x ANTI JOIN follows y ON y.source = x.target AND y.target = x.source",
    ),
    Query(
        "Totals by price band",
        """MATCH (p:purchase) WHERE p.cents > $least
        RETURN CASE WHEN p.cents < 5000 THEN 'low' ELSE 'high' END AS band, count(*), sum(p.cents) ORDER BY band""",
        """SELECT CASE WHEN cents < 5000 THEN 'low' ELSE 'high' END AS band, count(*), sum(cents)
        FROM purchase WHERE cents > $least GROUP BY band ORDER BY band""",
    ),
    Query(
        "A search of all notes",
        "MATCH (p:purchase) WHERE p.note CONTAINS 'gift wrap' RETURN count(*)",
        "SELECT count(*) FROM purchase WHERE contains(note, 'gift wrap')",
    ),
    Query(
        "Buyers by category",
        """MATCH (c:customer)-[:made]->(:purchase)-[:holds]->(:product)-[:listed]->(k:category)
        RETURN k.name, count(DISTINCT c.id) AS buyers ORDER BY buyers DESC, k.name LIMIT 10""",
        """SELECT k.name, count(DISTINCT m.source) AS buyers FROM made m, holds h, listed l, category k
        WHERE h.source = m.target AND l.source = h.target AND k.id = l.target
        GROUP BY k.name ORDER BY buyers DESC, k.name LIMIT 10""",
    ),
    Query(
        "The subgraph of who bought what",
        """MATCH (c:customer)-[:made]->(p:purchase)-[:holds]->(x:product) WHERE p.cents > $least
        CALL vertex_metrics((c)-->(x)) YIELD edge_count""",
        """SELECT count(*) FROM (SELECT DISTINCT m.source, h.target FROM made m, purchase p, holds h
        WHERE p.id = m.target AND h.source = p.id AND p.cents > $least)""",
        """MATCH (c:customer)-[:made]->(p:purchase)-[:holds]->(x:product) WHERE p.cents > $least
        WITH DISTINCT c.id AS c, x.id AS x RETURN count(*)""",
    ),
]
