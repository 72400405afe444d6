"""Shows a line of the source that a package carries."""

from pathlib import Path, PurePath


def shown_line(folder: Path, file: str, line: int) -> str:
    """Empty if no such file is in the package, as with those of libraries."""
    for path in (each for each in folder.rglob("*") if each.name == PurePath(file).name and each.is_file()):
        for text in path.read_text(errors="replace").split("\n")[line - 1 : line] if line > 0 else ():
            return f"\n  {path.name}, line {line}\n    {text.strip()}"
    return ""
