import os
import re
import subprocess
import sys
from contextlib import contextmanager

import httpx
import pytest
from support.databases import PEOPLE, connect

ENDLESS = '''
import time
import gql
from gql.graph import control

@gql.procedure
def endless(graph):
    """Runs until it is stopped."""
    while True:
        control.checkpoint()
        time.sleep(0.01)
'''


@contextmanager
def _serving(database, *flags, token=None):
    environment = {name: value for name, value in os.environ.items() if name != "GQL_TOKEN"}
    environment |= {"GQL_TOKEN": token} if token else {}
    command = [sys.executable, "-m", "gql_shell", "serve", "--db", str(database), "--port", "0", *flags]
    with subprocess.Popen(
        command, env=environment, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    ) as server:
        try:
            address = re.search(r"http://127\.0\.0\.1:\d+", server.stdout.readline())
            assert address, server.stderr.read()
            printed = server.stdout.readline()
            assert not token or token not in printed
            headers = {"Authorization": f"Bearer {token or printed.split()[-1]}"}
            with httpx.Client(base_url=address[0], headers=headers, timeout=60, trust_env=False) as client:
                client.server = server
                yield client
            server.terminate()
            assert "Traceback" not in server.communicate(timeout=20)[1]
            assert server.returncode == 0
        finally:
            server.kill()


@pytest.fixture(scope="session")
def serving():
    """Starts `gql serve` on a free port of loopback, and gives a client that has the token."""
    return _serving


@pytest.fixture(scope="session")
def new_database(tmp_path_factory):
    def make():
        folder = tmp_path_factory.mktemp("served")
        (folder / "endless.py").write_text(ENDLESS)
        with connect(folder / "db") as session:
            session.execute(PEOPLE)
            session.execute("CREATE PROCEDURE endless FROM $file", {"file": folder / "endless.py"})
        return folder / "db"

    return make


@pytest.fixture(scope="session")
def client(new_database):
    with _serving(new_database(), "--max-body", "1") as opened:
        yield opened
