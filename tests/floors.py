"""Prints pip constraints that hold each dependency, those of extras too, at the floor that pyproject.toml states."""

import re
import sys
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text(encoding="utf-8"))["project"]
running = f"{sys.version_info.major}.{sys.version_info.minor}"
if not project["requires-python"].startswith(f">={running}"):
    sys.exit(f"the floors are tested on the oldest Python of {project['requires-python']}, not {running}; set PYTHON")
for requirements in (project["dependencies"], *project["optional-dependencies"].values()):
    for requirement in requirements:
        if floor := re.match(r"([\w.-]+)>=([\d.]+)", requirement):
            print(f"{floor[1]}=={floor[2]}")
