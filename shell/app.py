"""`gql app`: starts an algorithm of one's own, and packages it for CREATE PROCEDURE."""

import argparse
import keyword
import sys
import tempfile
import zipfile
from collections.abc import Sequence
from pathlib import Path
from string import Template

import gql

_TEMPLATES = Path(__file__).parent
# A file with one of these names would hide a module that its own test needs.
_MODULES = {*sys.stdlib_module_names, "gql", "numpy", "numba", "pyarrow", "pytest", "scipy", "conftest"}
_USED_BY_TEMPLATE = {"function": {"np"}, "pie": {"range", "sum", "float", "MessageStrategy", "PIEAggregateType"}}


def main(argv: Sequence[str]) -> int:
    arguments = _parser().parse_args(argv)
    try:
        if arguments.command == "new":
            _new(arguments.name, arguments.model)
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
    package = commands.add_parser("package", help="put a folder's Python files and its data folder into a .gar")
    package.add_argument("folder", type=Path, nargs="?", default=Path(), help="by default, the current one")
    package.add_argument("-o", "--output", type=Path, help="by default, NAME.gar in the folder")
    return parser


def _new(name: str, model: str) -> None:
    if not name.isidentifier() or keyword.iskeyword(name) or _is_test(name):
        raise gql.ArgumentError(f"{name!r} cannot name an algorithm; use a Python name that does not begin with test_")
    if name in _MODULES:
        raise gql.ArgumentError(f"{name} is the name of a Python module; choose another")
    if name in _USED_BY_TEMPLATE[model]:
        raise gql.ArgumentError(f"the new file needs the name {name} for something else; choose another")
    with gql.connect() as session:  # refuses the name of a built-in
        session.register(gql.procedure(name=name)(lambda graph: None))
    folder = Path(name)
    folder.mkdir()
    for template, file in ((model, f"{name}.py"), ("test", f"test_{name}.py")):
        text = (_TEMPLATES / f"app_{template}.template").read_text(encoding="utf-8")
        (folder / file).write_text(Template(text).substitute(name=name), encoding="utf-8")
        print(folder / file)
    print(f"Test it with `pytest {name}`, and package it with `gql app package {name}`.", file=sys.stderr)


def _package(folder: Path, output: Path | None) -> None:
    modules = [file for file in folder.glob("[!.]*.py") if not _is_test(file.stem)]
    if not modules:
        raise gql.FileError(f"there is no algorithm in {folder}; `gql app new NAME` starts one")
    data = [file for file in folder.glob("data/**/[!.]*") if file.is_file()]
    name = folder.name if folder.name.isidentifier() else "packaged"
    with tempfile.TemporaryDirectory() as scratch:
        draft = Path(scratch, f"{folder.name}.gar")
        with zipfile.ZipFile(draft, "w", zipfile.ZIP_DEFLATED, strict_timestamps=False) as archive:
            for file in sorted([*modules, *data]):
                archive.write(file, file.relative_to(folder))
        with gql.connect() as session:  # checks the archive without running it
            session.execute(f"CREATE PROCEDURE `{name}` FROM $file", {"file": str(draft)})
        output = output or folder / draft.name
        output.write_bytes(draft.read_bytes())
    print(output)


def _is_test(stem: str) -> bool:
    return stem.startswith("test_") or stem == "conftest"
