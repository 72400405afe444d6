"""What `Job.plot()` and `Result.plot()` return."""

import html
import os
from importlib import util
from pathlib import Path

from gql.errors import ArgumentError, FileError
from gql.pictures.extra import missing_extra
from gql.pictures.page import page
from gql.pictures.scene import Scene
from gql.storage.disk.durability import written_whole

_FORMATS = {".html": "html", ".htm": "html", ".png": "png", ".svg": "svg"}


def format_of(path: Path) -> str:
    if path.suffix.lower() not in _FORMATS:
        raise ArgumentError(f"the name of a picture must end in .html, .png or .svg, unlike {path.name!r}")
    return _FORMATS[path.suffix.lower()]


class Picture:
    """A drawing of a job or a result. A notebook shows it as a page."""

    def __init__(self, scene: Scene) -> None:
        self._scene = scene
        self.warnings: list[str] = []

    @property
    def caption(self) -> str:
        """What is drawn, and what was left out."""
        return self._scene.caption

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a .html, .png or .svg file."""
        try:
            file = Path(path).expanduser()
        except (TypeError, RuntimeError):
            raise ArgumentError(f"{path!r} is not a usable path") from None
        content = self._rendered(format_of(file))
        try:
            with written_whole(file) as partial:
                partial.write_bytes(content)
        except (OSError, ValueError) as error:
            raise FileError(f"cannot write {file}: {getattr(error, 'strerror', None) or error}") from error

    def __repr__(self) -> str:
        return f"<Picture of {self._scene.title}>"

    def _repr_html_(self) -> str:
        return (
            f'<iframe sandbox="allow-scripts" title="{html.escape(self._scene.title)}"'
            f' style="width: 100%; height: 640px; border: 1px solid #e4e7eb" srcdoc="{html.escape(page(self._scene))}">'
            "</iframe>"
        )

    def _rendered(self, file_format: str) -> bytes:
        if file_format == "html":
            return page(self._scene).encode()
        if util.find_spec("matplotlib") is None:
            raise missing_extra("matplotlib")
        from gql.pictures.image import image

        content, lacking = image(self._scene, file_format)
        warning = f"no installed font has {lacking[:10]!r}, so the PNG shows boxes; add a font, or use .svg or .html"
        if lacking and file_format == "png" and warning not in self.warnings:
            self.warnings.append(warning)
        return content
