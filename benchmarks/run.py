"""Runs the benchmarks and prints their tables, with targets. Needs [bench], [mpi] and an idle machine."""

import argparse
import importlib
import platform
import re
import subprocess
import sys
from importlib.metadata import version
from pathlib import Path

from measure import failures, headlines, points

DOCS = Path(__file__).parent.parent / "docs"
# Part → its module and function.
PARTS = {
    "queries": ("queries", "run"),
    "first": ("first_answers", "run"),
    "open": ("open_graphs", "run"),
    "kernels": ("kernels", "run"),
    "files": ("files", "run"),
    "statements": ("statements", "run"),
    "groups": ("groups", "run"),
    "analysis": ("analysis", "run"),
    "release": ("release", "run"),
    "overheads": ("overheads", "run"),
    "memory": ("memory", "run"),
    "large": ("memory", "run_large"),
    "sharing": ("sharing", "run"),
    "cluster": ("cluster", "run"),
    "ranks": ("cluster_files", "run"),
    "native": ("native", "run"),
    "scaling": ("scaling", "run"),
}
_VERSIONS = ("numba", "numpy", "pyarrow", "ladybug", "kuzu", "duckdb", "networkit", "igraph", "scipy", "rustworkx")


def processor() -> str:
    details = Path("/proc/cpuinfo").read_text() if Path("/proc/cpuinfo").exists() else ""
    model = found[1] if (found := re.search(r"model name\s*: (.*)", details)) else platform.processor()
    return re.sub(r"\(R\)| Processor.*", "", model)


def machine(threads: int) -> str:
    versions = ", ".join(f"{name} {version(name)}" for name in _VERSIONS)
    return f"{processor()}, {threads} threads for every side. Python {platform.python_version()}, {versions}."


def publish(part: str) -> None:
    """The part's headlines take the place of its old ones, among the gains or among the losses."""
    page = DOCS / "performance.md"
    text = page.read_text(encoding="utf-8")
    rows = [[cell.strip() for cell in line.split("|")[1:-1]] for line in re.findall(r"(?m)^\|.*×.*\| `\w+`.*", text)]
    rows = [row for row in rows if not row[3].startswith(f"`{part}`")]
    rows += [[work, peer, f"{ratio:.2g}×", f"`{part}`, {processor()}"] for work, (peer, ratio) in headlines.items()]
    rows.sort(key=lambda row: list(PARTS).index(row[3].split("`")[1]))
    for name in ("gains", "losses"):
        own = [row for row in rows if (float(row[2][:-1]) < 1) == (name == "losses")]
        lines = [["Work", "Against", "Speed", "Benchmark"], ["---"] * 4, *own]
        before, rest = text.split(f"<!-- {name} -->\n")
        made = "".join(f"| {' | '.join(line)} |\n" for line in lines)
        text = f"{before}<!-- {name} -->\n{made}{rest[rest.index('<!-- end -->') :]}"
    page.write_text(text, encoding="utf-8")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"of {', '.join(PARTS)} (default: all)")
    parser.add_argument("--threads", type=int, default=2)
    choice = parser.add_mutually_exclusive_group()
    choice.add_argument("-k", default="", metavar="TEXT", help="only what has this in its name")
    choice.add_argument("--write", action="store_true", help="update docs/performance.md and its charts")
    options = parser.parse_args()
    if unknown := set(options.parts) - set(PARTS):
        parser.error(f"no such part: {', '.join(unknown)}")
    if len(options.parts) != 1:  # a process for each, so that none inherits another's memory or threads
        flags = ["--threads", str(options.threads), *(["--write"] if options.write else ["-k", options.k])]
        for part in options.parts or PARTS:
            subprocess.run([sys.executable, __file__, part, *flags], check=True)
        return
    (part,) = options.parts
    module, function = PARTS[part]
    getattr(importlib.import_module(module), function)(options.threads, options.k)
    print(machine(options.threads))
    if failures:
        sys.exit("\n".join(failures))
    if options.write:
        publish(part)
        if points:
            importlib.import_module("chart").draw(points, DOCS / f"performance-{part}.png")


if __name__ == "__main__":
    main()
