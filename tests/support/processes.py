"""Runs a program that uses gql in a process of its own."""

import os
import subprocess
import sys
import textwrap

from support.databases import ROOT

PRELUDE = "import os, sys, gql, pytest\nfrom support.databases import PEOPLE, connect\n"


def run(program, *arguments, before=""):
    """Its output, once it has ended well. `before` runs before gql is imported."""
    command = [sys.executable, "-c", f"{before}\n{PRELUDE}{textwrap.dedent(program)}", *map(str, arguments)]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join([str(ROOT / "tests"), os.environ.get("PYTHONPATH", "")])}
    ended = subprocess.run(command, env=environment, capture_output=True, text=True, timeout=300)
    assert ended.returncode == 0, ended.stderr
    return ended.stdout
