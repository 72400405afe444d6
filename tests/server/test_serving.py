"""Starting, restarting and stopping the server; uploads; and the requests in the docs."""

import argparse
import importlib.util
import io
import json
import re
import shlex
import signal
import socket
import subprocess
import sys
import zipfile
from concurrent.futures import ThreadPoolExecutor

import pytest
from gql_shell import serve
from support.databases import ROOT, connect

UPLOAD = "/graph-computing/apps/gar"
FANS = '''
import gql

@gql.procedure
def fans(graph):
    """Edges into each vertex."""
    return graph.incoming.degrees()
'''


def archive(files):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as opened:
        for name, text in files.items():
            opened.writestr(name, text)
    return content.getvalue()


def as_curl_would(client, command):
    parser = argparse.ArgumentParser()
    parser.add_argument("address")
    parser.add_argument("-H", action="append")
    for flag in ("-X", "-d", "-F"):
        parser.add_argument(flag)
    given = parser.parse_args(shlex.split(command.replace("\\\n", "").replace("$GQL_TOKEN", "from-the-docs")))
    return client.request(
        given.X or ("POST" if given.d or given.F else "GET"),
        given.address.removeprefix("http://127.0.0.1:8000"),
        headers=dict(header.split(": ") for header in given.H),
        content=given.d,
        files=given.F and {given.F.partition("=")[0]: ("fans.gar", archive({"fans.py": FANS}))},
    )


def test_the_docs_then_uploads_then_a_restart(serving, new_database):
    database, docs = new_database(), (ROOT / "docs/http.md").read_text(encoding="utf-8")
    examples = re.findall(r"```sh\ncurl (.*?)```.*?```json\n(.*?)```", docs, re.DOTALL)
    assert len(examples) == docs.count("curl ") == 6
    with serving(database, "--allow-upload", token="from-the-docs") as client:
        for command, shown in examples:
            assert json.loads(shown).items() <= as_curl_would(client, command).json().items()
        check_uploads(client)
    with serving(database, "--read-only") as client:
        assert client.get("/graph-computing/jobs/from-ann/results").json()["total"] == 7
        assert client.post("/query", json={"statement": "CREATE GRAPH g"}).status_code == 403
        client.post("/graph-computing/", json={"algorithmName": "fans", "taskId": "again"})
        assert ["person:cy", 4] in client.get("/graph-computing/jobs/again/results").json()["rows"]


def check_uploads(client):
    def upload(content, name="fans", **options):
        response = client.post(UPLOAD, params={"app_name": name, **options}, files={"uploaded_file": ("../x", content)})
        return response.status_code, response.json().get("error", {}).get("message", "")

    assert UPLOAD in client.get("/openapi.json").json()["paths"]
    good = archive({"fans.py": FANS})
    assert upload(good)[0] == upload(good, "pagerank")[0] == 409
    assert upload(good, "a` FROM 'x")[0] == 400
    assert upload(archive({"fans.py": FANS.replace("degrees()", "degrees() * 2")}), replace=True)[0] == 200
    for path in ("../fans.py", "a/../../fans.py", "..\\fans.py"):
        status, message = upload(archive({path: FANS}), replace=True)
        assert (status, "leaves its folder" in message) == (400, True)
    assert upload(b"not a zip", replace=True)[0] == upload(archive({"fans.py": "x = 1"}), replace=True)[0] == 400
    assert upload(good, "pagerank", replace=True)[0] == 409
    assert client.post(UPLOAD, params={"app_name": "x"}, content=good).status_code == 400


@pytest.mark.skipif(importlib.util.find_spec("kuzu") is None, reason="needs the extra [kuzu]")
def test_an_upload_replaces_a_procedure_on_the_other_engine(serving, tmp_path):
    subprocess.run([sys.executable, "-c", "import gql; gql.connect('db', engine='kuzu').close()"], cwd=tmp_path)
    assert "kuzu" in (tmp_path / "db/format.json").read_text()
    with serving(tmp_path / "db", "--allow-upload") as client:
        for code, signature in ((FANS, "fans(pattern)"), (FANS.replace("(graph)", "(graph, k)"), "fans(pattern, k)")):
            files = {"uploaded_file": archive({"fans.py": code})}
            assert client.post(f"{UPLOAD}?app_name=fans&replace=true", files=files).json()["signature"] == signature


def test_stopping_interrupts_requests_and_then_jobs(serving, new_database):
    database = new_database()
    with serving(database) as client, ThreadPoolExecutor() as pool:
        waiting = "MATCH (n) CALL endless((n)); SHOW JOB 1 RESULTS"
        response = pool.submit(client.post, "/query", json={"statement": waiting})
        while client.get("/graph-computing/jobs/1").status_code == 404:
            assert not response.done()
        client.server.send_signal(signal.SIGINT)
        assert response.result().status_code == 503
        assert any("Waiting for running jobs (1)" in line for line in client.server.stderr)
    with connect(database) as session:
        assert session.job(1).status == "STOPPED"


@pytest.fixture
def failure(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(signal, "signal", lambda *_: None)
    monkeypatch.chdir(tmp_path)

    def run(port=0, database="db"):
        assert serve.main(["--db", database, "--port", str(port)]) == 1
        assert not list(tmp_path.iterdir())
        return capsys.readouterr().err

    return run


def test_a_port_in_use(failure):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert "cannot listen on 127.0.0.1" in failure(taken.getsockname()[1])


@pytest.mark.parametrize(("path", "message"), [("", "is empty"), ("~no-such-user/db", "not a usable path")])
def test_a_bad_path(failure, path, message):
    assert message in failure(database=path)


def test_an_empty_token(failure, monkeypatch):
    monkeypatch.setenv("GQL_TOKEN", "")
    assert "not empty" in failure()


def test_says_what_to_install(failure, monkeypatch):
    monkeypatch.setitem(sys.modules, "uvicorn", None)
    assert "[server]" in failure()


def test_a_read_only_server_follows_a_writer_and_has_a_timeout(serving, new_database):
    database = new_database()
    with serving(database, "--read-only", "--timeout", "3") as client, connect(database) as writer:
        writer.execute("INSERT (:post {id: 'new'})")
        assert client.post("/query", json={"statement": "MATCH (n:post) RETURN count(*)"}).json()["rows"] == [[4]]
        job = writer.job(writer.execute("MATCH (n) CALL endless((n))").scalar())
        try:
            refused = client.post("/query", json={"statement": "SHOW JOB LAST RESULTS"})
        finally:
            job.stop()
        assert refused.status_code == 400 and "timeout of 3 s" in refused.json()["error"]["message"]
