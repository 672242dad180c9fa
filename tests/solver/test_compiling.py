import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from mecgeo.solver import solve
from tests.instances import scattered

pytestmark = pytest.mark.slow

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


def run(script, folder, **environment):
    inherited = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    command = [sys.executable, "-c", script]
    return subprocess.check_output(command, env=inherited | environment, cwd=folder, text=True)


def test_kernels_are_kept_by_all_the_solvers_source_wherever_one_can_write(tmp_path, pytestconfig):
    ignored = shutil.ignore_patterns("__pycache__")
    solver = shutil.copytree(
        pytestconfig.rootpath / "mecgeo/solver", tmp_path / "s", ignore=ignored
    )
    kernel, blocked = solver / "core/kernel.py", tmp_path / "a file"

    def folder(home):
        script = f"import runpy; print(runpy.run_path({str(kernel)!r})['CACHE_FOLDER'])"
        return Path(run(script, tmp_path, HOME=str(home), XDG_CACHE_HOME=str(home)).strip())

    first = folder(tmp_path)
    with (solver / "core/objective.py").open("a") as source:
        source.write("# changed\n")
    assert list(first.parent.glob("kernels-*")) != [changed := folder(tmp_path)]
    assert list(first.parent.glob("kernels-*")) == [changed]
    shutil.rmtree(solver / "__pycache__")
    for unwritable in (solver / "__pycache__", blocked):
        unwritable.touch()
    assert folder(tmp_path / "home").is_relative_to(tmp_path / "home")
    assert folder(blocked) == Path("None")


def test_refinement_can_be_stepped_through_without_compiling(pytestconfig):
    script = (
        "from mecgeo import solve; from tests.instances import scattered; "
        "print(solve(scattered(0), 'refined', effort=0.2).assignment.tolist())"
    )
    plain = run(script, pytestconfig.rootpath, NUMBA_DISABLE_JIT="1", PYTHONWARNINGS="error")
    assert plain.strip() == str(solve(scattered(0), "refined", effort=0.2).assignment.tolist())


ONLY = """
from numba.core.dispatcher import Dispatcher
from mecgeo import Problem, solve
from mecgeo.solver.paper import fm, kmedian
from mecgeo.solver.search import anneal

solve(Problem.from_workload([3, 1, 2], [[0, 1, 2], [1, 0, 1], [2, 1, 0]], 2, {capacity}))
for module in (kmedian, fm, anneal):
    own = (e for e in vars(module).values() if getattr(e, "__module__", "") == module.__name__)
    print(any(each.signatures for each in own if isinstance(each, Dispatcher)))
"""


@pytest.mark.parametrize(("capacity", "anneals"), [(100, "False"), (4, "True")])
def test_a_solve_readies_only_the_kernels_that_it_may_call(pytestconfig, capacity, anneals):
    printed = run(ONLY.format(capacity=capacity), pytestconfig.rootpath)
    assert printed.split() == ["True", "False", anneals]
