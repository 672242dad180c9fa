import math

import numpy as np
import pytest
from scipy import sparse

from mecgeo.model import MecgeoError, Problem, evaluate, matrices
from mecgeo.network.demand import gravity
from mecgeo.network.demand.gravity import Gravity, gravity_demand
from mecgeo.network.demand.sampling import PairSampler
from mecgeo.network.examples import milan
from mecgeo.network.geometry.distance import cartesian, kilometres
from mecgeo.solver import solve


def towns(count):
    """Clusters of masts with three sectors each, and uneven weights."""
    random = np.random.default_rng(0)
    centres = random.uniform((9, 45), (10, 46), (12, 2))
    town = random.zipf(1.4, count // 3) % 12
    masts = centres[town] + random.laplace(0, 0.03, (len(town), 2))
    return masts.repeat(3, axis=0), random.lognormal(0, 1, 3 * len(town))


@pytest.mark.parametrize("count", [300, 3000])
def test_each_cell_starts_as_much_traffic_as_its_weight(count):
    lonlat, weights = towns(count)
    weights[::7] = 0
    demand = gravity_demand(lonlat, weights, Gravity(inside=0.25), weight_name="users")
    own = demand.matrix.diagonal()
    assert matrices.is_symmetric(demand.matrix)
    assert demand.total == pytest.approx(weights.sum())
    np.testing.assert_allclose(own, 0.25 * weights)
    np.testing.assert_allclose((demand.matrix.sum(axis=1) - own) / 2, 0.75 * weights, rtol=0.01)
    assert demand.modelled
    assert demand.description.startswith("Modelled demand")
    assert ("sampled" in demand.description) == (count == 3000)


@pytest.mark.parametrize("decay", [0, 1.5, 3])
def test_traffic_falls_with_distance_to_the_given_power(decay):
    lonlat = milan.grid(10)[0].lonlat
    w = gravity_demand(lonlat, np.arange(1, 101), Gravity(decay)).matrix.toarray()
    d = kilometres(lonlat, lonlat)

    def cross_ratio(matrix):
        return matrix[0, 1] * matrix[57, 99] / (matrix[0, 99] * matrix[57, 1])

    assert cross_ratio(w) == pytest.approx(cross_ratio(d) ** -decay)


@pytest.mark.parametrize("decay", [0, 1.5, 4])
@pytest.mark.parametrize(
    ("lonlat", "weights"),
    [
        ([(9, 45)], [3]),
        ([(9, 45), (9.1, 45)], [1, 1e9]),
        ([(9, 45), (9.1, 45)], [0, 1]),
        ([(9, 45)] * 5000, [1] * 5000),
        ([(9, 45)] * 3000 + [(-171, -45)], [1] * 3001),
        (np.vstack([towns(1500)[0], [0, 0]]), [1e12] + [1] * 1500),
        (np.vstack([towns(1500)[0], [0, 0]]), [1] * 1501),
    ],
)
def test_odd_layouts_give_finite_and_sparse_demand(lonlat, weights, decay):
    demand = gravity_demand(np.array(lonlat, float), weights, Gravity(decay))
    assert demand.total == pytest.approx(sum(weights))
    assert demand.matrix.data.min() > 0
    assert demand.matrix.nnz < 4_500_000


def test_sampling_is_exact_for_near_pairs_and_fair_for_far_ones():
    lonlat, factors = towns(1500)
    distance = kilometres(lonlat, lonlat)

    def pull(reach):
        return np.maximum(reach, 0.3) ** -1.5

    true = np.triu(np.outer(factors, factors) * pull(distance), k=1)
    sample = PairSampler(cartesian(lonlat), pull, 0.3).sample(factors, 64).toarray()
    near = np.triu(distance < np.sort(distance, axis=1)[:, [8]], k=1)
    np.testing.assert_allclose(sample[near], true[near])
    for least in (0, 3, 30):
        assert sample[distance >= least].sum() == pytest.approx(true[distance >= least].sum(), 0.03)
    assert np.count_nonzero(sample) < 1500 * 32


def test_the_sample_is_the_same_every_time():
    first, second = (gravity_demand(*towns(1500)).matrix for _ in range(2))
    assert sparse.linalg.norm(first - second) == 0


@pytest.mark.parametrize("layout", ["grid", "towns"])
@pytest.mark.slow
def test_a_solved_plan_costs_the_same_under_the_dense_model(layout, monkeypatch):
    monkeypatch.setattr(gravity, "_ENTRIES", 0)  # as few partners as the largest networks get
    lonlat, weights = (milan.grid(2)[0].lonlat, None) if layout == "grid" else towns(2400)
    distance = kilometres(lonlat, lonlat[::31])
    sampled = Problem(gravity_demand(lonlat, weights).matrix, distance, 10, 0.08)
    monkeypatch.setattr(gravity, "DENSE_UP_TO", len(lonlat))
    dense = Problem(gravity_demand(lonlat, weights).matrix, distance, 10, 0.08)
    assert sampled.demand.nnz < dense.demand.nnz / 10
    for method, epsilon in (("three-phase", 0.1), ("three-phase", math.inf), ("refined", 0.1)):
        plan = solve(sampled, method, epsilon=epsilon)
        assert plan.cost == pytest.approx(evaluate(dense, plan.assignment).cost, abs=0.01)


@pytest.mark.parametrize(
    ("weights", "message"),
    [
        ([1, -2], "cell number 2"),
        ([np.nan, 1], "cell number 1"),
        ([0, 0], "sum to 0"),
        ([1], "each"),
    ],
)
def test_bad_weights_are_refused(weights, message):
    with pytest.raises(MecgeoError, match=message):
        gravity_demand(np.array([[9.0, 45], [9.1, 45]]), weights)


@pytest.mark.parametrize("bad", [{"decay": -1}, {"decay": 9}, {"inside": 10}, {"inside": math.nan}])
def test_bad_parameters_are_refused(bad):
    with pytest.raises(MecgeoError, match="must be"):
        Gravity(**bad)


def test_many_periods_share_a_budget_of_pairs_and_keep_each_cells_load(monkeypatch):
    random = np.random.default_rng(0)
    lonlat, loads = random.random((300, 2)) / 5 + [9, 45], random.lognormal(0, 0.4, (6, 300))
    loads[2], loads[3, :100] = 0, 0
    full, _ = gravity.gravity_periods(lonlat, loads, Gravity(), "a file")
    monkeypatch.setattr(gravity, "_FULL_PERIODS", 0)
    monkeypatch.setattr(gravity, "_PERIOD_ENTRIES", 100_000)
    thin, description = gravity.gravity_periods(lonlat, loads, Gravity(), "a file")
    assert sum(each.nnz for each in thin) < 100_000 and "sampled" in description
    west = lonlat[:, 0] < 9.1
    for one, other, load in zip(full, thin, loads, strict=True):
        assert (other.sum(axis=1) + other.diagonal()) / 2 == pytest.approx(load, rel=0.02)
        assert other[west][:, ~west].sum() == pytest.approx(one[west][:, ~west].sum(), rel=0.05)
