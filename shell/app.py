"""`gql app`: starts an algorithm of one's own, and packages it for CREATE PROCEDURE."""

import argparse
import keyword
import re
import sys
import tempfile
import zipfile
from collections.abc import Sequence
from pathlib import Path
from string import Template

import gql

from .building import SDK, build, native_sources

_TEMPLATES = Path(__file__).with_name("templates")
# A file with one of these names would hide a module that its own test needs.
_MODULES = {*sys.stdlib_module_names, "gql", "numpy", "numba", "pyarrow", "pytest", "scipy", "conftest"}
_USED_BY_TEMPLATE = {"function": {"np"}, "pie": {"range", "sum", "float", "MessageStrategy", "PIEAggregateType"}}
_USED_BY_TEMPLATE["java"] = {"Map", "PriorityQueue", "String", "Long", "Double", "Override", "VertexData"}


def main(argv: Sequence[str]) -> int:
    arguments = _parser().parse_args(argv)
    try:
        if arguments.command == "new":
            kind = arguments.model if arguments.app_type == "python" else arguments.app_type
            _new(arguments.name, kind, arguments.output or Path(arguments.name))
        else:
            _package(arguments.folder.resolve(), arguments.output)
    except gql.Error as error:
        print(f"gql app: {error.message}", file=sys.stderr)
        return 1
    except OSError as error:
        print(f"gql app: {error.filename or 'cannot write'}: {error.strerror}", file=sys.stderr)
        return 1
    return 0


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="gql app", description="Start or package an algorithm of your own.")
    commands = parser.add_subparsers(dest="command", required=True)
    new = commands.add_parser("new", help="make a folder with a working algorithm and its test")
    new.add_argument("name", help="of the folder and of the procedure")
    new.add_argument(
        "--model", choices=("function", "pie"), default="function", help="a PIE program can also run on a cluster"
    )
    new.add_argument(
        "--app-type", choices=("python", "cpp", "java"), default="python", help="C++ and Java give a PIE program"
    )
    new.add_argument("--output", type=Path, metavar="DIR", help="the project's folder, by default NAME")
    package = commands.add_parser("package", help="put a folder's code, compiled if need be, and its data into a .gar")
    package.add_argument("folder", type=Path, nargs="?", default=Path(), help="by default, the current one")
    package.add_argument("-o", "--output", type=Path, help="by default, NAME.gar in the folder")
    return parser


def _new(name: str, kind: str, folder: Path) -> None:
    if not name.isidentifier() or keyword.iskeyword(name) or _is_test(name):
        raise gql.ArgumentError(f"{name!r} cannot name an algorithm; use a Python name that does not begin with test_")
    if name in _MODULES:
        raise gql.ArgumentError(f"{name} is the name of a Python module; choose another")
    title = "".join(each[:1].upper() + each[1:] for each in name.split("_"))
    is_java_name = (
        title in _USED_BY_TEMPLATE["java"] or not title.isidentifier() or (SDK / "java" / f"{title}.java").exists()
    )
    if is_java_name if kind == "java" else name in _USED_BY_TEMPLATE.get(kind, ()):
        raise gql.ArgumentError(f"the new file needs the name {name} for something else; choose another")
    with gql.connect() as session:  # refuses the name of a built-in
        session.register(gql.procedure(name=name)(lambda graph: None))
    files = {kind: f"{name}.py", "test": f"test_{name}.py"}
    if kind in ("cpp", "java"):
        files = {"signature": f"{name}.py", "native_test": f"test_{name}.py"}
        files |= (
            {"cpp": f"{name}.cpp"}
            if kind == "cpp"
            else {"java": f"{title}.java", "java_context": f"{title}Context.java"}
        )
    if not folder.is_dir() or any(folder.iterdir()):
        folder.mkdir(parents=True)
    for template, file in files.items():
        text = (_TEMPLATES / f"{template}.template").read_text(encoding="utf-8")
        (folder / file).write_text(Template(text).substitute(name=name, title=title), encoding="utf-8")
        print(folder / file)
    print(f"Test it with `pytest {folder}`, and package it with `gql app package {folder}`.", file=sys.stderr)


def _package(folder: Path, output: Path | None) -> None:
    modules = [file for file in folder.glob("[!.]*.py") if not _is_test(file.stem)]
    if not modules:
        raise gql.FileError(f"there is no algorithm in {folder}; `gql app new NAME` starts one")
    data = [file for file in folder.glob("data/**/[!.]*") if file.is_file()]
    name = folder.name if folder.name.isidentifier() else "packaged"
    with tempfile.TemporaryDirectory() as scratch:
        draft = Path(scratch, f"{folder.name}.gar")
        with zipfile.ZipFile(draft, "w", zipfile.ZIP_DEFLATED, strict_timestamps=False) as archive:
            sources = native_sources(folder) if _is_signature(modules) else []
            for file in sorted([*modules, *data, *sources]):
                archive.write(file, file.relative_to(folder))
            if sources:
                archive.write(built := build(folder, sources, Path(scratch, modules[0].stem)), built.name)
        with gql.connect() as session:  # checks the archive without running it
            session.execute(f"CREATE PROCEDURE `{name}` FROM $file", {"file": str(draft)})
        output = output or folder / draft.name
        output.write_bytes(draft.read_bytes())
    print(output)


def _is_signature(modules: list[Path]) -> bool:
    """A project in Python may have C++ beside it, which is none of gql's business."""
    return len(modules) == 1 and not re.search(
        rb"(?m)^@(\w+\.)*(procedure|pie|scatter_gather|gather_sum_apply)\b", modules[0].read_bytes()
    )


def _is_test(stem: str) -> bool:
    return stem.startswith("test_") or stem == "conftest"
