"""A chart of speed-ups."""

from pathlib import Path

from matplotlib.figure import Figure

_MARKERS = "osD^v"


def draw(ratios: dict[tuple[str, str], float], path: Path) -> None:
    works = list(dict.fromkeys(work for work, _ in ratios))[::-1]
    figure = Figure(figsize=(8, 1.5 + len(works) / 4), layout="constrained")
    axes = figure.subplots()
    for marker, graph in zip(_MARKERS, dict.fromkeys(graph for _, graph in ratios), strict=False):
        own = [(ratio, works.index(work)) for (work, name), ratio in ratios.items() if name == graph]
        axes.scatter(*zip(*own, strict=True), marker=marker, label=graph, zorder=3)
    axes.axvline(1, color="black", linewidth=1)
    axes.set_xscale("log")
    ticks = [0.5, 1, 2, 5, 10, 20, 50]
    axes.set_xticks(ticks, [f"{tick:g}×" for tick in ticks])
    axes.set_yticks(range(len(works)), works)
    axes.set_xlabel("Speed-up over the fastest peer (left of the line, gql is slower)")
    axes.grid(color="#e4e4e4")
    if len(axes.collections) > 1:
        axes.legend(loc="upper right")
    figure.savefig(path, dpi=110, metadata={"Software": None})
