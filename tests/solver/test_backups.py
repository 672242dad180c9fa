import numpy as np
import pytest

from mecgeo.model import Problem, evaluate
from mecgeo.solver.backups import Backups


def tight():
    """The cells of site 0 fit the room of 7 and 7 elsewhere only as 3 + 2 + 2 each."""
    workload, distance = [3, 3, 2, 2, 2, 2, 7, 7], np.tile([0.0, 1, 2], (8, 1))
    problem = Problem.from_workload(workload, distance, 3, 14)
    return Backups(problem, evaluate(problem, [0, 0, 0, 0, 0, 0, 1, 2])), workload


def test_a_program_places_the_cells_that_taking_turns_leaves_out():
    backups, workload = tight()
    (servers,) = backups.options(0)
    assert np.bincount(servers, workload).tolist() == [0, 14, 14]


def test_that_program_can_be_stopped():
    def advance(_):
        raise InterruptedError

    with pytest.raises(InterruptedError):
        list(tight()[0].options(0, advance))
