"""Values of different kinds as the arguments of procedures, against the same call on integers in the same order."""

import datetime as dt

import pytest
from support.databases import connect

import gql

# In the order of ORDER BY. The values in one list are equal.
LEVELS = [[dt.date(2024, 1, 2), dt.datetime(2024, 1, 2)], [dt.time(9)], ["10"], ["9"], [True], [1, 1.0], [9], [10.5]]
LEVELS += [[2.0**53], [2**53 + 1]]
VALUES = [(rank, value) for rank, equal in enumerate(LEVELS) for value in equal] + [(None, None)]
MATCH = "MATCH (a:V)-[e]->(b) CALL "


@gql.procedure
def echo(graph, values: gql.parameters.VertexValues):
    return values


@pytest.fixture(scope="module")
def graph():
    with connect(schema="open") as session:
        session.execute(
            """UNWIND range(0, 25) AS i WITH i, $values[i * 5 % 13] AS v CREATE (:V {id: i, rank: v[0], x: v[1]});
            MATCH (a:V), (b:V) WHERE b.id - a.id IN [1, 2] AND a.id / 4 = b.id / 4
            CREATE (a)-[:V {rank: b.rank, x: b.x}]->(b)""",
            {"values": VALUES},
        )
        session.register(echo)
        yield session


def rank_of(value):
    """Fails for a value that was not given."""
    (rank,) = (rank for rank, given in VALUES if repr(given) == repr(value))
    return rank


@pytest.mark.parametrize("way", ["inline", "job", "groups"])
@pytest.mark.parametrize(
    ("call", "labels", "others"),
    [
        ("connected_components((a)-[e]-(b), initial => a.?)", "result", "id"),
        ("gsa_connected_components((a)-[e]-(b), 1, initial => a.?)", "result", "id"),
        ("label_propagation((a)-[e]-(b), initial => a.?)", "result", "id"),
        ("community_detection((a)-[e]-(b), initial => a.?)", "result", "id"),
        ("conductance((a)-[e]-(b), a.?)", "community", "result"),
        ("modularity((a)-[e]-(b), a.?)", "", "result"),
        ("summarization((a)-[e]->(b), a.?, e.?)", "source target value", "kind count"),
        ("echo((a)-[e]-(b), a.?)", "result", "id"),
    ],
)
def test_labels_of_mixed_kinds_act_as_their_ranks(graph, way, call, labels, others):
    names, count = [*labels.split(), *others.split()], len(labels.split())

    def rows(name):
        text = MATCH + call.replace("?", name)
        if way == "job":
            graph.execute(text + " YIELD task_id RETURN task_id")
            result = graph.job().result()
            return [tuple(row[result.columns.index(each)] for each in names) for row in result]
        text += f" YIELD {', '.join(names)} RETURN {', '.join(names)}"
        grouped = f"UNWIND [1, 2] AS g CALL (g) {{ {text} }} RETURN {', '.join(names)}"
        return graph.execute(text if way == "inline" else grouped).rows

    assert [(*map(rank_of, row[:count]), *row[count:]) for row in rows("x")] == rows("rank")


@pytest.mark.parametrize("name", ["louvain", "leiden"])
def test_communities_keep_names_of_mixed_kinds(graph, name):
    initial = "['V:12', 7, 2.5, null, null, null, null][a.id / 4]"
    found = graph.execute(f"{MATCH}{name}((a)-[e]-(b), initial => {initial}) YIELD result RETURN DISTINCT result")
    assert [repr(each) for (each,) in found] == ["'V:12'", "7", "2.5", "'V:12#2'", "'V:16'", "'V:20'", "'V:24'"]


def test_a_job_keeps_mixed_labels_for_filters_and_files(graph, tmp_path):
    graph.execute(f"{MATCH}conductance((a)-[e]-(b), ['red', 7][a.id % 2]) YIELD task_id RETURN task_id")
    assert [row[0] for row in graph.execute("SHOW JOB LAST RESULTS WHERE community = 7.0")] == [7]
    graph.execute("EXPORT JOB LAST TO $path", {"path": tmp_path / "labels.csv"})
    lines = (tmp_path / "labels.csv").read_text().splitlines()
    assert [line.split(",")[0] for line in lines] == ["community", "red", "7"]


def test_integers_among_floats_stay_integers_and_nan_is_no_label(graph):
    values = "[2, 1.0, 1, 0.0 / 0.0, 9007199254740993, null, null][a.id / 4]"
    found = graph.execute(f"{MATCH}conductance((a)-[e]-(b), {values}) YIELD community RETURN community")
    assert [repr(each) for (each,) in found] == ["1.0", "2", "9007199254740993"]
    found = graph.execute(f"{MATCH}leiden((a)-[e]-(b), initial => {values}) YIELD result RETURN DISTINCT result")
    assert [each for (each,) in found] == [2, 1, 2**53 + 2, 2**53 + 3, 2**53 + 1, 2**53 + 4, 2**53 + 5]
    path = "astar((a)-[e]->(b), 0, 3, weight => 1, heuristic => [1, 0.5, 0.5, 0][a.id % 4])"
    assert graph.execute(f"{MATCH}{path} YIELD cost RETURN cost").scalar() == 2


@pytest.mark.parametrize(
    "times",
    [
        [2**53, 2**53 + 1, 2.0**53 + 2],
        [1, 1.5, 2],
        [dt.date(2024, 1, 1), dt.datetime(2024, 1, 1, 12), dt.date(2024, 1, 2)],
    ],
)
def test_times_of_two_kinds_are_compared_by_value(session, times):
    edges = "UNWIND [0, 1, 2] AS i CALL "
    pattern, given = "(:v {id: i})-->(:v {id: (i + 1) % 3})", {"times": times}
    found = session.execute(f"{edges}earliest_arrival({pattern}, 0, $times[i]) YIELD result RETURN result", given)
    assert [repr(each) for (each,) in found] == list(map(repr, times[:2]))
    span = int(times[2]) - times[0] if isinstance(times[0], int) else times[2] - times[0]
    cycles = f"{edges}temporal_cycles({pattern}, $times[i], within => $span) YIELD path RETURN count(*)"
    assert [session.execute(cycles, given | {"span": each}).scalar() for each in (span, span / 2)] == [1, 0]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        ("astar((a)-[e]->(b), 0, 3, 1, [1, 'far'][a.id % 2])", "not a value such as 'far'"),
        ("earliest_arrival((a)-[e]->(b), 0, e.x)", "time must be a number"),
        ("sssp((a)-[e]->(b), 0, e.x)", "a weight must be a number"),
        ("knn((a), [a.id, a.x])", "vectors must be a list of numbers"),
        ("modularity((a)-[e]-(b), [1, [2]][a.id % 2])", "must be a number, a string"),
        ("modularity((a)-[e]-(b), duration({months: a.id}))", "cannot be a duration in months"),
    ],
)
def test_kinds_that_a_procedure_cannot_use_are_refused(graph, call, message):
    column = "path" if call.startswith("astar") else "result"
    with pytest.raises(gql.Error, match=message):
        graph.execute(f"{MATCH}{call} YIELD {column} RETURN count(*)")
