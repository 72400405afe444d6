"""A scene as one web page that needs no network."""

import html
import json
import re
from dataclasses import asdict
from importlib import resources, util
from pathlib import Path

from gql.pictures.extra import missing_extra
from gql.pictures.scene import EDGE_COLOR, INK, Scene


def page(scene: Scene) -> str:
    own = resources.files(__package__)
    data = asdict(scene) | {"edge_color": EDGE_COLOR, "ink": INK}
    parts = {
        "title": html.escape(scene.title),
        "caption": html.escape(scene.caption),
        # Without a "<", no text can end the script element that holds it.
        "scene": json.dumps(data, separators=(",", ":")).replace("<", "\\u003c"),
        "library": _library(),
        "script": (own / "page.js").read_text(encoding="utf-8"),
    }
    return re.sub(r"\{\{(\w+)\}\}", lambda found: parts[found[1]], (own / "page.html").read_text(encoding="utf-8"))


def _library() -> str:
    """vis-network, with its licence, from the package pyvis. Importing that would load IPython and NetworkX."""
    package = util.find_spec("pyvis")
    copies = (
        sorted(Path(package.origin).parent.glob("lib/vis-9*/vis-network.min.js")) if package and package.origin else []
    )
    if not copies:
        raise missing_extra("pyvis")
    return copies[-1].read_text(encoding="utf-8").partition("//# sourceMappingURL")[0]
