"""Runs the benchmarks and prints their tables. Needs the extras [bench] and [mpi], and an idle machine."""

import argparse
import importlib
import platform
import re
import subprocess
import sys
from importlib.metadata import version
from pathlib import Path

from measure import failures

DOCS = Path(__file__).parent.parent / "docs"
# Part → its module and function.
PARTS = {
    "queries": ("queries", "run"),
    "kernels": ("kernels", "run"),
    "statements": ("statements", "run"),
    "overheads": ("overheads", "run"),
    "memory": ("memory", "run"),
    "large": ("memory", "run_large"),
    "sharing": ("sharing", "run"),
    "cluster": ("cluster", "run"),
    "scaling": ("scaling", "run"),
}
_VERSIONS = ("numba", "numpy", "pyarrow", "ladybug", "kuzu", "duckdb", "networkit", "igraph", "scipy", "rustworkx")


def machine(threads: int) -> str:
    from gql.graph.control import available_threads

    details = Path("/proc/cpuinfo").read_text() if Path("/proc/cpuinfo").exists() else ""
    model = found[1] if (found := re.search(r"model name\s*: (.*)", details)) else platform.processor()
    versions = ", ".join(f"{name} {version(name)}" for name in _VERSIONS)
    return (
        f"{model}, {available_threads()} cores, {platform.system()}; {threads} threads for every side.\n"
        f"Python {platform.python_version()}, {versions}."
    )


def publish(name: str, text: str) -> None:
    page, marked = DOCS / "performance.md", re.compile(rf"(?<=<!-- {name} -->\n).*?(?=<!-- end -->)", re.DOTALL)
    page.write_text(marked.sub(lambda _: text + "\n", page.read_text(encoding="utf-8"), count=1), encoding="utf-8")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"of {', '.join(PARTS)} (default: all)")
    parser.add_argument("--threads", type=int, default=2)
    choice = parser.add_mutually_exclusive_group()
    choice.add_argument("-k", default="", metavar="TEXT", help="only what has this in its name")
    choice.add_argument("--write", action="store_true", help="put the tables into docs/performance.md")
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
    text = getattr(importlib.import_module(module), function)(options.threads, options.k)
    if part == "kernels":
        text, ratios = text
        if options.write:
            importlib.import_module("chart").draw(ratios, DOCS / "performance.png")
    if options.write:
        publish(part, "\n\n".join([text, *(f"**{each}**" for each in failures), machine(options.threads)]))
    if failures:
        sys.exit("\n".join(failures))


if __name__ == "__main__":
    main()
