"""What a picture shows, whatever draws it. All its text is fit to be shown as it is."""

from dataclasses import dataclass, field
from typing import Literal

WIDTH, HEIGHT = 1200, 760
# An image labels no more dots than this.
MOST_LABELS = 90
INK, FAINT_INK, EDGE_COLOR = "#1f2933", "#616e7c", "#8593a3"


@dataclass
class Dot:
    name: str
    label: str
    radius: float
    color: str
    details: list[str] = field(default_factory=list)
    # Ringed, as the start of a search or an end of a path is.
    ringed: bool = False
    # Also those whose edge was left out of a dense picture.
    neighbours: list[int] = field(default_factory=list)
    x: float = 0.0
    y: float = 0.0


@dataclass
class Line:
    source: int
    target: int
    arrow: bool = False
    back_arrow: bool = False
    # A colour picks it out from the ordinary edges.
    color: str | None = None
    width: float = 1.0
    # For a pair that no edge joins.
    dashed: bool = False
    details: list[str] = field(default_factory=list)
    label: str = ""
    # How far its middle lies to the left of the straight way, or for a loop how much wider it is than the least.
    bend: float = 0.0


@dataclass(frozen=True)
class Key:
    """An entry of the legend."""

    shape: Literal["dot", "line", "dashes"]
    color: str
    text: str


@dataclass(frozen=True)
class Scene:
    title: str
    caption: str
    # The most important first, which is the order in which labels get room.
    dots: list[Dot]
    lines: list[Line]
    legend: list[Key]
    edge_opacity: float
    # Whether a dot is labelled even where there is no room.
    labels_all: bool = False
