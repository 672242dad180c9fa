"""Timing, and tables in Markdown."""

import statistics
import time
from collections.abc import Callable


def median_seconds(work: Callable[[int], object], repeats: int) -> float:
    """Time `work` for each of the first seeds."""
    times = []
    for seed in range(repeats):
        began = time.perf_counter()
        work(seed)
        times.append(time.perf_counter() - began)
    return statistics.median(times)


def header(*names: str) -> None:
    """Begin a table."""
    print()
    row(*names)
    print("|---" * len(names) + "|")


def row(*values: object) -> None:
    """Print a row at once, as the next may take minutes. Floats get four decimals."""
    cells = (f"{value:.4f}" if isinstance(value, float) else str(value) for value in values)
    print("| " + " | ".join(cells) + " |", flush=True)
