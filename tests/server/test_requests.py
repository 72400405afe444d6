"""Requests to one running server."""

from concurrent.futures import ThreadPoolExecutor

import httpx
import pytest

START, JOBS = "/graph-computing/", "/graph-computing/jobs"
JSON = {"Content-Type": "application/json"}


def query(client, statement, **fields):
    return client.post("/query", json={"statement": statement, **fields})


def rows(response):
    assert response.status_code == 200, response.text
    return response.json()["rows"]


def refusal(response, status):
    assert response.status_code == status, response.text
    return response.json()["error"]["message"]


def start(client, name, **fields):
    return client.post(START, json={"algorithmName": name, **fields})


def computed(client, name, **fields):
    response = start(client, name, **fields)
    assert response.status_code == 200, response.text
    return rows(client.get(f"{JOBS}/{response.json()['task_id']}/results"))


def edge_type(name, *pairs, **fields):
    return {"edgeTypeName": name, "vertexPairs": [{"fromName": a, "toName": b} for a, b in pairs], **fields}


def vertex_types(*names):
    return [{"vertexTypeName": name} for name in names]


def test_every_route_needs_the_token(client):
    paths = client.get("/openapi.json").json()["paths"]
    routes = [(method, path.replace("{id}", "1")) for path, methods in paths.items() for method in methods]
    assert len(routes) == 5
    right = client.headers["Authorization"]
    with httpx.Client(base_url=client.base_url, trust_env=False) as stranger:
        for method, path in [*routes, ("GET", "/openapi.json"), ("POST", f"{START}apps/gar"), ("GET", "/nothing")]:
            for value in (None, "Bearer", right[:-1], right + "x", right.replace("Bearer", "Basic"), b"Bearer \xe9"):
                response = stranger.request(method, path, headers={"Authorization": value} if value else {})
                assert "token" in refusal(response, 401)


@pytest.mark.parametrize(
    "body",
    [
        b"",
        b"{",
        b"[]",
        b"\xff\xfe\x00",
        b"[" * 100_000,
        b'{"statement": []}',
        b'{"statement": "RETURN 1", "grph": "g"}',
        b'{"statement": "RETURN $x", "parameters": {"x": "\\ud800"}}',
        b'{"statement": "RETURN \\ud800"}',
        b'{"\\ud800": 1}',
        b'{"statement": "RETURN $x", "parameters": {"x": 99999999999999999999}}',
        b'{"statement": "", "graph": ""}',
    ],
    ids=lambda body: repr(body[:50]),
)
def test_malformed_bodies(client, body):
    for path in ("/query", START):
        assert refusal(client.post(path, content=body, headers=JSON), 400)


def test_oversized_bodies_with_and_without_a_length(client):
    body = b'{"statement": "RETURN 1"' + b" " * 2**20 + b"}"
    for content in (body, iter([body[:1000], body[1000:]])):
        assert "--max-body" in refusal(client.post("/query", content=content, headers=JSON), 413)
    assert rows(client.post("/query", content=body[:-1000] + b"}", headers=JSON)) == [[1]]


def test_files_and_code_are_refused(client, tmp_path):
    (tmp_path / "in.csv").write_text("id,name\nzed,Zed\n")
    computed(client, "wcc")
    for statement in (
        "LOAD VERTEX person FROM '{}/in.csv'",
        "EXPORT (RETURN 1) TO '{}/out.csv'",
        "EXPORT JOB LAST TO '{}/out.html'",
        "EXPORT GRAPH TO '{}/out'",
        "IMPORT GRAPH g FROM '{}'",
        "CREATE PROCEDURE p FROM '{}/p.py'",
        "DROP PROCEDURE endless",
    ):
        assert "not allowed" in refusal(query(client, statement.format(tmp_path.as_posix())), 403)
    assert [file.name for file in tmp_path.iterdir()] == ["in.csv"]
    upload = client.post(f"{START}apps/gar?app_name=p", files={"uploaded_file": b"x"})
    assert "--allow-upload" in refusal(upload, 403)


def test_values_as_json(client):
    text = "'; DROP GRAPH g; 北京\n"
    statement = (
        "RETURN $t, date('2020-02-29'), duration('P1D'), [0.0 / 0.0, {a: -1.0 / 0.0}], 9223372036854775807, null"
    )
    expected = [text, "2020-02-29", "P1D", ["NaN", {"a": "-Infinity"}], 2**63 - 1, None]
    assert rows(query(client, statement, parameters={"t": text})) == [expected]


def test_durations_are_in_days(client):
    statement = (
        "RETURN duration('P400D'), [{a: duration('P365DT1.5S')}], date('2020-01-01') - date('2021-06-01'), "
        "duration('PT1.5S'), duration('P0D')"
    )
    assert rows(query(client, statement)) == [["P400D", [{"a": "P365DT1.5S"}], "-P517D", "PT1.5S", "PT0S"]]


def test_a_value_nested_too_deeply_is_refused(client):
    deepest = "WITH 1 AS x " + "WITH [[[[[[[[[[x]]]]]]]]]] AS x " * 25
    assert rows(query(client, deepest + "RETURN x"))
    assert "at most 250 deep" in refusal(query(client, deepest + "RETURN [x]"), 400)


def test_a_long_result_says_that_it_is_cut(client):
    body = query(client, "UNWIND range(1, 100001) AS i RETURN i").json()
    assert (len(body["rows"]), body["total"]) == (100_000, 100_001)
    assert "only the first 100,000" in body["warnings"][0]


def test_no_transaction_outlives_its_request(client):
    rows(query(client, "CREATE GRAPH own; USE own; CREATE VERTEX v(PRIMARY KEY id INT)"))
    assert "rolled back" in refusal(query(client, "BEGIN; INSERT (:v {id: 1})", graph="own"), 400)
    refusal(query(client, "BEGIN; INSERT (:v {id: 2}); INSERT (:v {id: 2})", graph="own"), 409)
    rows(query(client, "BEGIN; INSERT (:v {id: 3}); COMMIT", graph="own"))
    assert rows(query(client, "MATCH (n:v) RETURN n.id", graph="own")) == [[3]]


def test_requests_keep_their_own_graph(client):
    rows(query(client, "CREATE GRAPH empty"))
    statements = ["USE empty; MATCH (n) RETURN count(n)", "MATCH (n) RETURN count(n)"] * 20
    with ThreadPoolExecutor(8) as pool:
        assert list(pool.map(lambda each: rows(query(client, each)), statements)) == [[[0]], [[10]]] * 20


def test_a_client_that_leaves_interrupts_its_statement(client):
    rows(query(client, "CREATE GRAPH left; USE left; CREATE VERTEX v(PRIMARY KEY id INT)"))
    endless = {
        "statement": "BEGIN; INSERT (:v {id: 1}); MATCH (n) CALL endless((n)) YIELD id RETURN id",
        "graph": "left",
    }
    with pytest.raises(httpx.ReadTimeout):
        client.post("/query", json=endless, timeout=0.5)
    assert rows(query(client, "INSERT (n:v {id: 1}) RETURN n.id", graph="left")) == [[1]]


def test_pages_add_up_to_the_result(client):
    whole = rows(
        query(
            client,
            "MATCH (a) OPTIONAL MATCH (a)-[e]->(b) CALL pagerank((a)-[e]->(b), 0.5, 3); SHOW JOB LAST RESULTS",
        )
    )
    start(client, "pagerank", taskId="页 1", algorithmParams={"delta": 0.5, "maxRound": 3})
    pages = [client.get(f"{JOBS}/页 1/results", params={"skip": skip, "limit": 4}) for skip in (0, 4, 8, 12)]
    assert [row for page in pages for row in rows(page)] == whole
    assert {page.json()["total"] for page in pages} == {10}
    for bad in ("skip=-1", "limit=x", "limit=100001", "wait=nan", f"skip={2**64}"):
        refusal(client.get(f"{JOBS}/页 1/results?{bad}"), 400)


def test_stopping_a_job_frees_its_task_id(client):
    number = start(client, "endless", taskId="20261218120000").json()["task_id"]
    waiting = client.get(f"{JOBS}/20261218120000/results?wait=0.1")
    assert (waiting.status_code, waiting.json()["status"]) == (202, "RUNNING")
    assert "has not ended" in refusal(start(client, "wcc", taskId="20261218120000"), 409)
    assert client.delete(f"{JOBS}/20261218120000").json()["status"] == "STOPPED"
    assert "was stopped" in refusal(client.get(f"{JOBS}/{number}/results"), 409)
    assert start(client, "wcc", taskId=20261218120000).json()["task_id"] == number + 1
    assert client.get(f"{JOBS}/{number}").json()["taskId"] is None


@pytest.mark.parametrize("job", ["99999", "nobody", "0", "9" * 30, "LAST"])
def test_unknown_jobs(client, job):
    for response in (client.get(f"{JOBS}/{job}"), client.get(f"{JOBS}/{job}/results"), client.delete(f"{JOBS}/{job}")):
        assert "no job" in refusal(response, 404)


@pytest.mark.parametrize(
    ("part", "size"),
    [
        (None, (10, 15)),
        ({"vertexTypes": vertex_types("person")}, (7, 8)),
        ({"edgeTypes": [edge_type("knows")]}, (6, 8)),
        ({"edgeTypes": [edge_type("likes", ("person", "post"))]}, (9, 7)),
        ({"vertexTypes": vertex_types("person", "post"), "edgeTypes": [edge_type("knows")]}, (10, 8)),
        ({"edgeTypes": [edge_type("knows", ("person", "person")), edge_type("likes")]}, (9, 15)),
    ],
)
def test_the_subgraph(client, part, size):
    job = start(client, "wcc", subGraph=part).json()
    assert (job["vertices"], job["edges"]) == size


def test_weights_directions_and_expressions(client):
    def distance(**parameters):
        part = {"edgeTypes": [edge_type("knows", props=["weight"])], "directed": False}
        return dict(computed(client, "sssp", subGraph=part, algorithmParams={"src": "dee", **parameters}))["person:ann"]

    assert (distance(), distance(weight=None), distance(weight="since")) == (4.5, 2, 2021 + 2018)
    people = {"vertexTypes": vertex_types("person")}
    youngest = computed(client, "connected_components", subGraph=people, algorithmParams={"initial": "age"})
    assert dict(youngest)["person:ann"] == 23
    by_team_and_year = {"vertexValue": "team", "edgeValue": "since"}
    summary = computed(client, "summarization", subGraph=people, algorithmParams=by_team_and_year)
    assert ["edge", "red", "red", 2018, 2] in summary


def test_names_stay_names_and_pairs_narrow_a_type(client):
    odd = "x`) DETACH DELETE n //, FROM"
    name = "`" + odd.replace("`", "``") + "`"
    setup = f"""CREATE GRAPH {name}; USE {name}; CREATE VERTEX {name}(PRIMARY KEY id STRING);
        CREATE VERTEX u(PRIMARY KEY id INT); CREATE EDGE e({name} INT, FROM {name} TO u, FROM u TO {name});
        INSERT (:{name} {{id: $key}}), (:u {{id: 1}}), (:u {{id: 2}});
        INSERT (:{name} {{id: $key}})-[:e {{{name}: 5}}]->(:u {{id: 1}}),
               (:{name} {{id: $key}})<-[:e {{{name}: 1}}]-(:u {{id: 2}})"""
    rows(query(client, setup, parameters={"key": odd}))
    part = {"vertexTypes": vertex_types(odd), "edgeTypes": [edge_type("e", (odd, "u"))], "directed": False}
    found = computed(client, "sssp", graphName=odd, subGraph=part, algorithmParams={"src": odd, "weight": odd})
    assert found == [["u:1", 5], ["u:2", 1.7976931348623157e308], [f"{odd}:{odd}", 0]]
    assert odd in refusal(start(client, odd), 400)
    assert f"no parameter {odd}" in refusal(start(client, "wcc", algorithmParams={odd: 1}), 400)


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"algorithmName": "pagernk"}, "did you mean pagerank"),
        ({"algorithmName": "bfs"}, "needs src"),
        ({"graphName": "nowhere"}, "no graph nowhere"),
        ({"taskId": "7"}, "job's number"),
        ({"taskId": "a/b"}, "part of an address"),
        ({"subgraph": {}}, "subgraph"),
        ({"subGraph": {"vertexTypes": vertex_types("persn")}}, "did you mean person"),
        ({"subGraph": {"edgeTypes": [edge_type("likes", ("post", "person"))]}}, "does not run from post to person"),
        ({"subGraph": {"edgeTypes": [edge_type("likes", props=["dist"])]}}, "no property dist"),
    ],
)
def test_bad_computations_start_no_job(client, fields, message):
    before = len(rows(query(client, "SHOW JOBS")))
    response = client.post(START, json={"algorithmName": "wcc", **fields})
    assert message in refusal(response, 400)
    assert response.json()["error"]["line"] is None
    assert len(rows(query(client, "SHOW JOBS"))) == before
