"""Timing, and the tables that report it."""

import time
from collections.abc import Callable, Iterable, Sequence
from itertools import chain
from typing import Any

_ENOUGH_SECONDS, _MOST_RUNS = 1.0, 9

# Checks that failed. The run goes on, since it is long, but then fails, and publishes nothing.
failures: list[str] = []
# For docs/performance.md: by the name of some work, what it was set against and how many times as fast gql was.
headlines: dict[str, tuple[str, float]] = {}
# For its charts: the speed-up of some work on some graph.
points: dict[tuple[str, str], float] = {}


def headline(work: str, against: str, speed_up: float) -> None:
    headlines[work] = against, speed_up


def best_time(run: Callable[..., Any], prepare: Callable[[], tuple] = tuple, least_runs: int = 1) -> tuple[float, Any]:
    """The shortest of as many runs as fit in a second, and the result. `prepare` is not timed."""
    times: list[float] = []
    while len(times) < least_runs or (sum(times) < _ENOUGH_SECONDS and len(times) < _MOST_RUNS):
        arguments, result = prepare(), None
        start = time.perf_counter()
        result = run(*arguments)
        times.append(time.perf_counter() - start)
    return min(times), result


def duration(seconds: float) -> str:
    value, unit = (
        (seconds, "s") if seconds >= 1 else (seconds * 1e3, "ms") if seconds >= 1e-3 else (seconds * 1e6, "µs")
    )
    return f"{value:.0f} {unit}" if value >= 100 else f"{value:.3g} {unit}"


def verdict(value: float, target: float, *, at_most: bool = False, unit: str = "×") -> list[str]:
    """The figure and its target. A miss stands out."""
    shown = f"{value:.0f}{unit}" if value >= 100 else f"{value:.3g}{unit}"
    met = value <= target if at_most else value >= target
    return [shown if met else f"**{shown}, missed**", f"{'≤' if at_most else '≥'} {target:g}{unit}"]


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """In Markdown. Rows are printed as they come, since they take minutes."""
    for cells in chain([header, ["---"] * len(header)], rows):
        print("| " + " | ".join(cells) + " |", flush=True)


def once(run: Callable[[], Any]) -> float:
    start = time.perf_counter()
    run()
    return time.perf_counter() - start
