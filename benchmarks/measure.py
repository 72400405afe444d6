"""Timing, and the tables that report it."""

import time
from collections.abc import Callable, Iterable, Sequence
from typing import Any

_ENOUGH_SECONDS, _MOST_RUNS = 1.0, 9

# Checks that failed. The run goes on, since it is long, but they are published with its table and make it fail.
failures: list[str] = []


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


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """In Markdown. Rows are printed as they come, since they take minutes."""
    lines = []
    for row in (header, ["---"] * len(header)), rows:
        for cells in row:
            lines.append("| " + " | ".join(cells) + " |")
            print(lines[-1], flush=True)
    return "\n".join(lines)


def once(run: Callable[[], Any]) -> float:
    start = time.perf_counter()
    run()
    return time.perf_counter() - start
