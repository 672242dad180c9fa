"""Six cells in a row with three sites, and a plan with backups that can be followed by hand."""

from itertools import pairwise

from mecgeo import Scenario
from mecgeo.readers import Upload

TRAFFIC = "traffic (Mbit/s)"


def _table(*rows):
    return "\n".join(rows).encode()


RING = ["A", "c0", "c1", "c2", "B", "c3", "c4", "c5", "C", "A"]
FILES = {
    "cells.csv": _table(
        f"id,lon,lat,{TRAFFIC},max_km",
        *(f"c{n},{9 + n / 100},45,{10 * (n + 1)},{'' if n else 40}" for n in range(6)),
    ),
    "sites.csv": _table(
        "id,lon,lat,capacity,installed",
        "A,9.005,45.01,150,50",
        "B,9.025,45.01,200,",
        "C,9.045,45.01,150,",
    ),
    "links.csv": _table("from,to,capacity", *(f"{a},{b},500" for a, b in pairwise(RING))),
    "plan.csv": _table(
        "cell_id,server_id,backup_id", "c0,A,B", "c1,A,B", "c2,B,A", "c3,B,C", "c4,C,B", "c5,C,B"
    ),
    "prices.toml": b"site = 100\nsizes = [[60, 10]]",
}
FAILURE_LOADS = [60, 180, 150]
"""A takes c2, B takes all of C, and C takes c3."""
FLAGS = (
    f"cells.csv --workload-column '{TRAFFIC}' --candidates sites.csv --prices prices.toml "
    "--installed-column installed --max-distance-column max_km --survive server"
)


def upload(name):
    return Upload(name, FILES[name])


def unsolved(**more):
    columns = {"installed_column": "installed", "max_distance_column": "max_km"}
    files = {"candidates": upload("sites.csv"), "prices": upload("prices.toml")}
    scenario = Scenario.read(
        upload("cells.csv"), workload_column=TRAFFIC, **columns, **files, **more
    )
    return scenario.with_settings(survive="server", effort=0.05)


def backed_up(**more):
    return unsolved(assignment=upload("plan.csv"), **more).score_today()
