"""The quick proofs for failures and link limits, against every plan of tiny networks."""

import itertools
import re

import numpy as np
import pytest

from mecgeo import Problem, solve
from mecgeo.model import ImpossibleRulesError, violations
from mecgeo.model.usable import usable_pairs
from mecgeo.solver.rules.link_limits import link_conflicts
from mecgeo.solver.rules.survival import least_backup_distance, survival_conflicts
from tests.fibre import graph, on_links, random_graph, states

CELLS = np.arange(4)
PLANS = np.array([*itertools.product(range(3), repeat=4)])


def tiny(seed):
    random = np.random.default_rng(seed)
    problem = on_links(
        random_graph(random, nodes=7, cells=4, sites=3),
        random.integers(1, 9, (2, 4)),
        servers=random.integers(2, 4),
        capacity=random.integers(8, 26, 3),
        max_distance=random.choice([6, 9, np.inf], 4),
        pinned={0: 1} if seed % 7 == 0 else None,
    )
    return problem, random


def loads(problem, serving, served=True):
    at = (serving[..., None] == np.arange(3)) & np.expand_dims(served, -1)
    return (problem.workload @ at).max(axis=-2)


def normal_plans(problem):
    kept = usable_pairs(problem).at(CELLS, PLANS).all(axis=1)
    kept &= (loads(problem, PLANS) <= problem.capacity).all(axis=1)
    return [each for each in PLANS[kept] if len(set(each)) == problem.servers]


def can_survive(problem):
    limits = np.minimum(np.full(4, problem.backup_distance or problem.max_distance or 1e9), 1e9)
    failures = states(problem).values()
    for server in normal_plans(problem):
        backups = PLANS[(server != PLANS).all(axis=1) & np.isin(PLANS, server).all(axis=1)]
        for left, cut_off in failures:
            serving = np.where(left[CELLS, server] <= limits, server, backups)
            kept = ((left[CELLS, serving] <= limits) | cut_off).all(axis=1)
            backups = backups[kept & (loads(problem, serving, ~cut_off) <= problem.capacity).all(1)]
        if len(backups):
            return True
    return False


def kinds_of(reasons):
    return {re.sub(r"(server|site|link|risk group) \S+.*?, ", "", each)[:22] for each in reasons}


def test_no_proof_on_failures_is_false():
    proven, impossible = [], 0
    for seed in range(240):
        problem, random = tiny(seed)
        kinds = ["server", "site", "link", "site,link", "server,link"][seed % 5]
        problem = problem.replace(survive=kinds, backup_distance=random.choice([7, 12, 30]))
        if normal_plans(problem):
            reasons, possible = [*survival_conflicts(problem)], can_survive(problem)
            assert not (reasons and possible), (seed, reasons)
            proven, impossible = proven + reasons[:1], impossible + (not possible)
    assert len(kinds_of(proven)) >= 4 and len(proven) > 0.7 * impossible


@pytest.mark.parametrize("seed", range(40))
def test_the_backup_distance_that_is_advised_is_the_least_that_would_do(seed):
    problem = tiny(seed)[0].replace(survive=["server", "site", "site,link"][seed % 3])
    own, needed = usable_pairs(problem.replace(survive=None)), []
    left = [np.where(off[:, None], 0, each) for each, off in states(problem).values()]
    left = np.array(left)
    for cell in CELLS:
        pairs = [each for each in itertools.permutations(range(3), 2) if own.at(cell, each[0])]
        worst = [max(problem.distance[cell, s], *left[:, cell, [s, b]].min(1)) for s, b in pairs]
        needed.append(min(worst, default=np.inf))
    assert least_backup_distance(problem, CELLS) == max(needed)
    for limit in {max(needed), max(needed) - 1} - {np.inf, -1}:
        ruled = problem.replace(backup_distance=limit, capacity=np.inf)
        if usable_pairs(ruled).table.any(axis=1).all():
            said = " ".join(survival_conflicts(ruled))
            assert f"at least {max(needed):g}," in said if limit < max(needed) else not said


def test_no_proof_on_links_is_false():
    proven, impossible = [], 0
    for seed in range(300):
        problem = tiny(seed)[0].replace(link_limits=True, servers=1 + seed % 3)
        if plans := normal_plans(problem):
            reasons = [*link_conflicts(problem)]
            possible = not all(violations(problem, each) for each in plans)
            assert not (reasons and possible), (seed, reasons)
            proven, impossible = proven + reasons[:1], impossible + (not possible)
    assert len(proven) > 0.5 * impossible > 10


def refusal(problem):
    with pytest.raises(ImpossibleRulesError) as caught:
        solve(problem)
    return str(caught.value).removeprefix("These rules are impossible to keep. ")


def row(capacity=100, **rules):
    """Cells 0 to 3 beside sites 0 to 3, which lie at 0, 1, 5 and 6."""
    distance = abs(np.subtract.outer(*[[0, 1, 5, 6]] * 2))
    return Problem.from_workload([30, 30, 5, 5], distance, 4, capacity, survive="server", **rules)


def test_a_lost_server_needs_another_in_reach_and_with_room():
    assert refusal(row().replace(servers=1)).endswith("Ask for at least 2 servers.")
    assert refusal(row(max_distance=[1, 1, 1, 0.5])) == (
        "These cells have only one allowed site within 0.5, and so no backup: 3. "
        "Raise the backup distance to at least 1, or allow or add sites near them."
    )
    assert refusal(row(50).replace(servers=2)) == (
        "The cells' load is 70, but when the largest of 2 sites is lost, the rest may carry only "
        "50. Ask for at least 3 servers, or raise each site's capacity to at least 70."
    )
    assert refusal(row(50, max_distance=2)).startswith(
        "These cells have only 0, 1 in reach: 0, 1. Their load is 60, but when the largest of 2"
    )


def ring(link_capacity=np.inf, **rules):
    """A - c0 - c1 - B - A, with c2 on a spur from c1."""
    ends = [(0, 1), (1, 2), (2, 3), (3, 0), (2, 4)]
    links = graph(ends, [1, 1, 1, 5, 1], [1, 2, 4], [0, 3], link_capacity)
    return on_links(links, [10, 20, 8], **{"servers": 2} | rules)


def test_a_cut_that_leaves_only_long_routes_or_a_small_site_is_named():
    assert refusal(ring(survive="link", max_distance=2.5)) == (
        "After the loss of link l2 (n2 – n3), these cells have a route left, but no allowed site "
        "within 2.5: c2. Raise the backup distance to at least 3, or allow or add sites near them."
    )
    assert "only site B in reach: c0, c1, c2. Their load is 38, but it may carry 30" in refusal(
        ring(survive="link", max_distance=3, capacity=[50, 30])
    )


@pytest.mark.parametrize(
    ("capacity", "servers", "words"),
    [
        ([50, 50, 50, 50, 7], 2, "raise the capacity of l4 (n2 – n4) from 7 to 8."),
        ([50, 19, 19, 50, 9], 2, "Cell c1 alone is too much for a link on each of its routes."),
        ([15, 50, 21, 50, 9], 2, "in all: l0 (n0 – n1), l2 (n2 – n3). Raise that to at least 38"),
        ([30, 50, 30, 1, 9], 1, "any 1 site let them take only 31. Ask for at least 2 servers"),
    ],
)  # fmt: skip
def test_links_that_block_every_plan_are_named(capacity, servers, words):
    assert words in refusal(ring(capacity, link_limits=True, servers=servers))
