"""Time and peak memory of reducing a generated MI-to-MI day, beside pandas reading it in chunks.

    python -m benchmarks.milan_raw --gigabytes 6

The file has the layout of Telecom Italia's, with unsorted rows and two corrupt lines. It is written
to the folder for temporary files, or to --folder, and removed afterwards. Needs Linux or macOS.
"""

import argparse
import multiprocessing
import resource
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import csv

from benchmarks.report import header, row
from mecgeo.model import Floats
from mecgeo.network.examples import milan
from mecgeo.readers.traffic.milan_raw import MilanFilter, reduce_files

MIDNIGHT_MS = 1_383_519_600_000
ROWS_AT_ONCE = 1_000_000
CORRUPT = b"1383519600000\t12\n13835196\x00\xff\t\t7\tx\n"


def generate(path: Path, size: float) -> None:
    """Write calls that crowd the centre and mostly go a few kilometres."""
    random = np.random.default_rng(0)
    with path.open("wb") as file:
        while file.tell() < size:
            start = random.normal(55, 18, (2, ROWS_AT_ONCE))
            end = start + random.laplace(0, 10, start.shape)
            origin, destination = (
                1 + np.array([milan.SIDE, 1]) @ (each.astype(int) % milan.SIDE)
                for each in (start, end)
            )
            slot = MIDNIGHT_MS + 600_000 * random.integers(144, size=ROWS_AT_ONCE)
            rows = pa.table(
                [slot, origin, destination, random.exponential(3e-4, len(slot))], list("todv")
            )
            csv.write_csv(rows, file, csv.WriteOptions(include_header=False, delimiter="\t"))
        file.write(CORRUPT)


def with_mecgeo(path: Path, selection: MilanFilter) -> pd.DataFrame:
    """Return the sums."""
    return reduce_files([path], selection).sums


def with_pandas(path: Path, selection: MilanFilter) -> Floats | pd.Series:
    """Do the same as a careful notebook would: into a dense array where one fits in memory."""
    periods, blocks = selection.sizes
    is_dense = periods * blocks**2 <= 10**8
    sums, parts = np.zeros(periods * blocks**2 * is_dense), []
    for chunk in pd.read_csv(
        path, sep="\t", names=list("todv"), chunksize=ROWS_AT_ONCE, encoding_errors="replace",
        low_memory=False,
    ):  # fmt: skip
        rows = chunk.apply(pd.to_numeric, errors="coerce").dropna()
        origin, destination = (milan.block_ids(rows[end], selection.block) - 1 for end in "od")
        keys = origin * blocks + destination
        if selection.by_hour:
            keys += (rows["t"].to_numpy(int) - MIDNIGHT_MS) // 3_600_000 * blocks**2
        if is_dense:
            np.add.at(sums, keys, rows["v"].to_numpy())
        else:
            parts.append(rows["v"].groupby(keys).sum())
    return sums if is_dense else pd.concat(parts).groupby(level=0).sum()


def measured(
    reduce: Callable[[Path, MilanFilter], Any], path: Path, selection: MilanFilter
) -> tuple[list[float], Floats]:
    """Return seconds, processor seconds and this process's peak MB, and a sample of the sums."""
    start, processor = time.perf_counter(), time.process_time()
    result = reduce(path, selection)
    seconds, processor = time.perf_counter() - start, time.process_time() - processor
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    sums = np.asarray(result["amount"] if isinstance(result, pd.DataFrame) else result)
    megabytes = peak / (1e6 if sys.platform == "darwin" else 1e6 / 1024)
    return [seconds, processor, megabytes], np.append(sums[sums > 0][::97], sums.sum())


def main() -> None:
    """Run each step in a fresh process, so that each has a peak of its own."""
    parser = argparse.ArgumentParser(description=(__doc__ or "").partition("\n")[0])
    parser.add_argument("--gigabytes", type=float, default=1)
    parser.add_argument("--block", type=int, nargs="+", default=[4, 1])
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--folder", type=Path)
    arguments = parser.parse_args()
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload([reduce_files.__module__])
    with (
        tempfile.TemporaryDirectory(dir=arguments.folder) as folder,
        ProcessPoolExecutor(1, context, max_tasks_per_child=1) as pool,
    ):
        path = Path(folder, "MItoMI-2013-11-04.txt")
        pool.submit(generate, path, arguments.gigabytes * 1e9).result()
        header(
            "Block", "By hour", "Seconds", "Time / peer", "Processor / peer", "Peak MB", "Peer's MB"
        )
        for by_hour, block in product((False, True), arguments.block):
            runs = []
            for _ in range(arguments.repeats):  # In turns, so that a change in load hits both.
                (ours, sums), (peer, expected) = (
                    pool.submit(measured, each, path, MilanFilter(block, by_hour=by_hour)).result()
                    for each in (with_mecgeo, with_pandas)
                )
                np.testing.assert_allclose(sums, expected, rtol=1e-9)
                runs.append([ours[0], ours[0] / peer[0], ours[1] / peer[1], ours[2], peer[2]])
            figures = map(format, np.median(runs, axis=0), (".1f", ".2f", ".2f", ",.0f", ",.0f"))
            row(f"{block} × {block}", "Yes" if by_hour else "No", *figures)


if __name__ == "__main__":
    main()
