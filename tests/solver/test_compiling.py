import os
import subprocess
import sys

SCRIPT = """
from numba.core import event
from mecgeo.solver import frontier, improve, needs_compiling, warm_up
from tests.instances import grid
from mecgeo.model import Problem

heard = set()
assert needs_compiling()
warm_up(lambda doing, share: heard.add(doing.split()[0]))
assert not needs_compiling()
demand, distance, adjacent = grid(4, 4)
problem = Problem.from_periods([demand, demand**2], distance, 3, 0.2, contiguous=adjacent)
with event.install_recorder("numba:compile") as later:
    improve(problem, frontier(problem, effort=0.1)[0].assignment, max_moves=2, objective="worst")
print(sorted(heard), len(later.buffer))
"""


def test_compiling_is_announced_happens_once_and_covers_every_kernel(tmp_path, pytestconfig):
    def start():
        return subprocess.check_output(
            [sys.executable, "-c", SCRIPT],
            env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)},
            cwd=pytestconfig.rootpath,
            text=True,
        ).strip()

    assert start() == "['Compiling'] 0"
    assert start() == "[] 0"
