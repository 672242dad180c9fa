import numpy as np
import pytest
from scipy import sparse

from mecgeo.model import Problem, pieces, violations
from tests.instances import grid

DEMAND, DISTANCE, ADJACENT = grid(1, 5)
SPLIT = np.array([0, 0, 3, 3, 0])


@pytest.mark.parametrize(
    ("rules", "message"),
    [
        ({"servers": 3}, "2 servers instead of 3"),
        ({"fixed_sites": [1]}, "without a server: B."),
        ({"forbidden_sites": [3]}, "with a server: D."),
        ({"pinned": {0: 0, 2: 0}}, "pinned to: c."),
        ({"max_distance": 1}, "further than 1 from their server: e."),
        ({"contiguous": ADJACENT}, "not contiguous: A."),
    ],
)
def test_each_broken_rule_is_reported_by_name(rules, message):
    problem = Problem(DEMAND, DISTANCE, 2, cell_names="abcde", site_names="ABCDE")
    assert violations(problem, SPLIT) == []
    (found,) = violations(problem.replace(**rules), SPLIT)
    assert message in found


def test_a_region_may_have_one_piece_on_each_island():
    islands = ADJACENT.copy()
    islands[3, 4] = islands[4, 3] = False
    assert violations(Problem(DEMAND, DISTANCE, 2, contiguous=islands), SPLIT) == []


def test_pieces_are_counted_for_each_server():
    assert pieces(sparse.csr_array(ADJACENT), SPLIT).tolist() == [2, 1]


def test_whole_masts_are_listed_once_each():
    distance = [[0, 9], [0, 9], [9, 0], [9, 0], [9, 0]]
    problem = Problem.from_workload(
        [1] * 5, distance, 2, masts=[*"xxyyz"], max_distance=1, cell_names="abcde"
    )
    assert violations(problem, [1, 1, 0, 0, 1]) == ["Masts further than 1 from their server: a, c."]
    assert violations(problem, [1, 1, 1, 0, 1])[0].endswith("from their server: a, b, d.")
