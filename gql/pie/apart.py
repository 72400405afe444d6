"""Runs all fragments as threads of a process that may crash: `python -m gql.pie.apart WORK_FOLDER FRAGMENTS`."""

import sys
from functools import partial
from pathlib import Path

from gql.pie.reporting import assigned, report, run_and_exit
from gql.pie.threads import run_in_threads


def _run(folder: Path, size: int) -> None:
    with assigned(folder, is_first=True) as assignment:
        for fid, outcome in enumerate(run_in_threads(size, assignment)):
            report(folder, fid, outcome)


if __name__ == "__main__":
    run_and_exit(own := Path(sys.argv[1]), 0, partial(_run, own, int(sys.argv[2])))
