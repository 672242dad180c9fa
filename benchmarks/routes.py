"""Planning along links: from files to a plan, and what straight lines lose.

python -m benchmarks.routes [scale] [loss] [--repeats N]

Each run at scale is a `mecgeo solve` process of its own, with the default method. Needs Linux.
"""

import argparse
import tempfile
import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import geopandas as gpd
import networkx as nx
import numpy as np
import pandas as pd
import shapely

from benchmarks.cases import NoDataError, public
from benchmarks.report import header, row
from benchmarks.timing import timed_command
from mecgeo import Settings, make_plan, read_files
from mecgeo.network.network import Network
from mecgeo.solver import warm_up

ROADS, CELLS, SIDE, BLOCK_M = 200_000, 5_000, 340, 200
_PEER_SITES = 10
Case = tuple[str, Any, dict[str, Any], int]
"""A title, the cells, the other files and options, and the number of servers."""


def write_roads(folder: Path) -> None:
    """An uneven grid of bent streets with an eighth missing, as lines and as two tables."""
    random = np.random.default_rng(0)
    grid = np.arange(SIDE * SIDE).reshape(SIDE, SIDE)
    corner = (470_000, 5_000_000)
    xy = corner + BLOCK_M * (
        np.c_[np.divmod(grid.ravel(), SIDE)] + random.uniform(-0.3, 0.3, (SIDE**2, 2))
    )
    streets = np.r_[
        np.c_[grid[:-1].ravel(), grid[1:].ravel()], np.c_[grid[:, :-1].ravel(), grid[:, 1:].ravel()]
    ]
    ends = random.permutation(streets)[:ROADS]
    bends = xy[ends].mean(axis=1) + random.normal(0, BLOCK_M / 15, (ROADS, 2))
    lines = shapely.linestrings(np.stack([xy[ends[:, 0]], bends, xy[ends[:, 1]]], axis=1))
    gpd.GeoSeries(lines, crs=32632).to_crs(4326).to_file(folder / "roads.geojson")
    links = {"from": ends[:, 0], "to": ends[:, 1], "length_m": shapely.length(lines).round(1)}
    pd.DataFrame(links).to_csv(folder / "roads.csv", index=False)
    masts = corner + random.beta(2, 2, (CELLS, 2)) * SIDE * BLOCK_M
    for name, points, prefix in (("junctions", xy, ""), ("cells", masts, "C")):
        lonlat = gpd.GeoSeries(shapely.points(points), crs=32632).to_crs(4326).get_coordinates()
        lonlat.index = pd.Index([f"{prefix}{number}" for number in lonlat.index], name="id")
        lonlat.round(6).set_axis(["lon", "lat"], axis=1).to_csv(folder / f"{name}.csv")


def large_cases(folder: Path) -> Iterator[Case]:
    """The networks that must go from files to a plan within a minute and 2 GB."""
    bridged = {"bridge_gaps": True}
    tables = {"links": folder / "roads.csv", "nodes": folder / "junctions.csv"}
    yield "Roads, as tables", folder / "cells.csv", tables | bridged, 30
    yield (
        "Roads, as GeoJSON",
        folder / "cells.csv",
        {"links": folder / "roads.geojson"} | bridged,
        30,
    )
    if sites := _public("dutch-sites.csv"):
        yield "Dutch microwave", sites, {"links": _public("dutch-links.csv")} | bridged, 30


def small_cases() -> Iterator[Case]:
    """An example, and real networks in one piece."""
    yield "example:fibre", "example:fibre", {}, 8
    for name in ("germany50", "Surfnet", "Garr201201"):
        if graph := _public(f"{name}.json"):
            yield name, graph, {}, 5
    if points := _public("manhattan-points.csv"):
        axes = {"x_column": "column 3", "y_column": "column 2"}
        yield "Manhattan", points, {"links": _public("manhattan-edges.csv")} | axes, 10


def _public(name: str) -> Path | None:
    try:
        return public(f"transport/{name}")
    except NoDataError:
        return None


def scale(folder: Path, repeats: int) -> None:
    """Time the command, and then the distances alone beside networkx."""
    warm_up()
    header("Network", "Cells", "Seconds", "Processor seconds", "Peak GB")
    for title, cells, more, servers in large_cases(folder):
        command = ["solve", str(cells), "--servers", str(servers), "--out", str(folder / "p.csv")]
        for name, value in more.items():
            command += [f"--{name.replace('_', '-')}", *([] if value is True else [str(value)])]
        runs = [timed_command(command) for _ in range(repeats)]
        seconds, processor, memory = np.median([each[1:] for each in runs], axis=0)
        count = f"{runs[0].printed['cells']:,}"
        row(title, count, f"{seconds:.0f}", f"{processor:.0f}", f"{memory:.1f}")
    header("Network", "Links", "Candidates", "Processor seconds", "networkx / mecgeo")
    for title, cells, more, _ in large_cases(folder):
        network = read_files(cells, **more)[0]
        own, peer = np.median([_beside_networkx(network) for _ in range(repeats)], axis=0)
        sizes = f"{len(network.links or ()):,}", f"{len(network.sites):,}"
        row(title, *sizes, f"{own:.1f}", f"{peer / own:.0f}")


def _beside_networkx(network: Network) -> tuple[float, float]:
    """The seconds for all distances. networkx's are scaled from a few sites, which must agree."""
    transport = network.transport
    assert transport is not None
    began = time.process_time()
    distances = transport.distances()
    own = time.process_time() - began
    graph, longest_first = nx.Graph(), np.argsort(-transport.km)
    ends, km = transport.ends[longest_first].T.tolist(), transport.km[longest_first].tolist()
    graph.add_weighted_edges_from(zip(*ends, km, strict=True))
    sites = np.linspace(0, len(network.sites) - 1, _PEER_SITES).astype(int)
    began = time.process_time()
    found = [nx.single_source_dijkstra_path_length(graph, n) for n in transport.site_nodes[sites]]
    peer = (time.process_time() - began) * len(network.sites) / len(sites)
    expected = [[each[node] for each in found] for node in transport.cell_nodes.tolist()]
    np.testing.assert_allclose(distances[:, sites], expected, rtol=1e-9)
    return own, peer


def loss(folder: Path, repeats: int) -> None:
    """Make the most compact plan by straight lines and by routes, and score both on the routes."""
    header("Network", "Servers", "By routes, km", "By straight lines, km", "Loss", "From its sites")
    for title, cells, more, servers in [*small_cases(), *list(large_cases(folder))[1:]]:
        routed = read_files(cells, **more)[0]
        straight = replace(routed, links=None)
        means = [_means(routed, straight, servers, seed) for seed in range(repeats)]
        best, naive, rehomed = np.median(means, axis=0)
        losses = (f"{each / best - 1:.1%}" for each in (naive, rehomed))
        row(title, servers, f"{best:,.2f}", f"{naive:,.2f}", *losses)


def _means(routed: Network, straight: Network, servers: int, seed: int) -> list[float]:
    """Mean routes, weighed by traffic. The last keeps only the straight plan's sites."""
    settings = Settings(servers, np.inf, method="k-median", seed=seed)
    best, naive = (make_plan(each, settings) for each in (routed, straight))
    cells, distance = np.arange(len(routed.cells)), routed.distance
    reaches = (
        distance[cells, best.assignment],
        distance[cells, naive.assignment],
        distance[:, naive.sites].min(axis=1),
    )
    return [float(np.average(each, weights=routed.demand.by_cell)) for each in reaches]


def main() -> None:
    """Run the parts that are asked for."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=["scale", "loss"], metavar="PART")
    parser.add_argument("--repeats", type=int, default=3)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        write_roads(Path(folder))
        for part in arguments.parts:
            {"scale": scale, "loss": loss}[part](Path(folder), arguments.repeats)


if __name__ == "__main__":
    main()
