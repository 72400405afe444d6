"""Compiles a program in C++ or Java, with its half of the interface from `sdk/`."""

import os
import shutil
import subprocess
import zipfile
from pathlib import Path

import gql

SDK = Path(__file__).with_name("sdk")
_CPP, _CPP_HEADERS = (".cpp", ".cc", ".cxx"), (".h", ".hpp")
_LONGEST_COMPLAINT = 6000


def native_sources(folder: Path) -> list[Path]:
    """With the jars in `lib/`, if it is in Java."""
    files = (each for each in folder.rglob("*") if each.is_file())
    own = [
        each
        for each in files
        if not any(part[0] == "." or part in ("data", "target") for part in each.relative_to(folder).parts)
    ]
    if java := [each for each in own if each.suffix == ".java"]:
        return sorted([*java, *folder.glob("lib/*.jar")])
    is_cpp = any(each.suffix in _CPP for each in own)
    return sorted(each for each in own if is_cpp and each.suffix in (*_CPP, *_CPP_HEADERS))


def build(folder: Path, sources: list[Path], stem: Path) -> Path:
    """Returns the library or the jar, which is `stem` with an ending."""
    names = [os.path.join(".", each.relative_to(folder)) for each in sources]
    if java := [each for each in names if each.endswith(".java")]:
        compiler = _tool("javac", "a JDK, as by `apt install default-jdk-headless` or `brew install openjdk`")
        classes, path = (
            stem.with_name("classes"),
            os.pathsep.join(each for each in names if each.endswith(".jar")) or ".",
        )
        _compile(
            folder,
            [
                compiler,
                "--release",
                "11",
                "-encoding",
                "UTF-8",
                "-proc:none",
                "-cp",
                path,
                "-d",
                classes,
                *java,
                *SDK.glob("java/*.java"),
            ],
        )
        with zipfile.ZipFile(made := stem.with_suffix(".jar"), "w") as jar:
            for file in sorted(classes.rglob("*.class")):
                jar.write(file, file.relative_to(classes))
        return made
    compiler = _tool(
        os.environ.get("CXX") or "c++", "one, as by `apt install g++` or `xcode-select --install`, or set CXX"
    )
    flags = [
        "-std=c++17",
        "-O3",
        "-g",
        "-shared",
        "-fPIC",
        "-fvisibility=hidden",
        f"-I{SDK}",
        *os.environ.get("CXXFLAGS", "").split(),
    ]
    _compile(
        folder,
        [compiler, *flags, *(each for each in names if each.endswith(_CPP)), "-o", made := stem.with_suffix(".so")],
    )
    return made


def _tool(name: str, remedy: str) -> str:
    if not (found := shutil.which(name)):
        raise gql.UnsupportedError(f"there is no compiler {name}; install {remedy}")
    return found


def _compile(folder: Path, command: list[str | Path]) -> None:
    done = subprocess.run(
        command, cwd=folder, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, errors="replace", check=False
    )
    if done.returncode:
        raise gql.FileError(f"the program does not compile:\n{done.stdout[:_LONGEST_COMPLAINT].rstrip()}")
