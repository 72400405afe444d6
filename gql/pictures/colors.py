"""Colours for groups and for amounts, with their legends."""

from collections import Counter
from collections.abc import Mapping, Sequence

import numpy as np

from gql.pictures.scene import Key

PLAIN, MUTED, ACCENT, SECOND_ACCENT = "#4e79a7", "#c9d0d8", "#e4572e", "#2a7fb8"

_GROUPS = (
    *("#4e79a7", "#f28e2b", "#59a14f", "#e15759", "#b07aa1", "#4fb3ad"),
    *("#edc948", "#9c755f", "#ff9da7", "#2f4b7c", "#a5cf6b", "#a23b72"),
)
# For lines and their text, so darker, and in another order than the dots'.
LINES = ("#66727f", "#b5651d", "#2e7d5b", "#8e44ad", "#b03a48", "#1f6f9c", "#7d7a1c", "#c2569b")
# From light to dark, so that it also reads in grey.
_RAMP = np.array([(250, 224, 140), (134, 203, 160), (54, 160, 184), (41, 96, 168), (38, 38, 108)])


def by_group(groups: Sequence[str | None], titles: Mapping[str, str] | None = None) -> tuple[list[str], list[Key]]:
    """The groups with the most vertices in the picture get colours."""
    ranked = [group for group, _ in Counter(group for group in groups if group is not None).most_common()]
    colors = dict(zip(ranked, _GROUPS, strict=False))
    legend = [Key("dot", color, (titles or {}).get(group, group)) for group, color in colors.items()]
    others = len(ranked) - len(colors)
    rest = [f"{others} more"] * bool(others) + ["none"] * (None in groups)
    legend += [Key("dot", MUTED, ", or ".join(rest))] if rest else []
    return [MUTED if group is None else colors.get(group, MUTED) for group in groups], legend


def titles_by_leader(groups: Sequence[str | None], labels: Sequence[str]) -> dict[str, str]:
    """For groups that are named after an arbitrary member: the first that is drawn tells more."""
    return {group: f"around {label}" for group, label in reversed(list(zip(groups, labels, strict=True))) if group}


def by_amount(values: np.ndarray, name: str, blank: str, *, darkest_least: bool) -> tuple[list[str], list[Key]]:
    """NaN stands for a vertex without an amount, which the legend calls `blank`."""
    steps = np.unique(values[~np.isnan(values)])

    def color(value: float) -> str:
        # By rank, since a few huge scores would leave all others the same shade.
        share = np.searchsorted(steps, value) / (len(steps) - 1) if len(steps) > 1 else 0.5
        place = (1 - share if darkest_least else share) * (len(_RAMP) - 1)
        return "#" + "".join(f"{round(np.interp(place, range(len(_RAMP)), channel)):02x}" for channel in _RAMP.T)

    shown = steps if len(steps) <= 6 else steps[np.linspace(0, len(steps) - 1, 5).round().astype(int)]
    legend = [Key("dot", color(step), f"{name} {number_text(step)}") for step in shown[:: 1 if darkest_least else -1]]
    legend += [Key("dot", MUTED, blank)] if np.isnan(values).any() else []
    return [MUTED if np.isnan(value) else color(value) for value in values], legend


def number_text(value: float) -> str:
    return f"{value:,.0f}" if abs(value) < 1e15 and (value == round(value) or abs(value) >= 100) else f"{value:.3g}"
