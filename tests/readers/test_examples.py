import runpy

import numpy as np
import pytest
import shapely
from scipy import sparse
from scipy.spatial.distance import cdist

from mecgeo.analysis.planning import broken_rules, make_plan
from mecgeo.model import MecgeoError
from mecgeo.network.examples import milan
from mecgeo.network.settings import Settings
from mecgeo.readers import ReadOptions, read_assignment, read_inputs
from mecgeo.readers.examples import EXAMPLES, TEMPLATES, load_example
from mecgeo.resources import DATA


@pytest.mark.parametrize("name", EXAMPLES)
@pytest.mark.slow
def test_every_example_is_whole_and_says_that_it_is_modelled(name):
    network = load_example(f"example:{name}")
    assert network is load_example(name.upper())
    assert network.demand.modelled
    assert network.demand.description.startswith("Modelled demand")
    assert shapely.contains_xy(network.shapes, network.cells.lonlat).all()
    assert f"{len(network.cells):,} cells" in EXAMPLES[name].title
    assert len(network.sites) == {"milan10000": 200, "operator": 120, "fibre": 120}.get(name, 50)


def test_synthetic500_is_the_unit_square():
    network, random = load_example("synthetic500"), np.random.RandomState(0)
    xy, above, sites = random.rand(500, 2), np.triu(random.rand(500, 500)), random.rand(50, 2)
    np.testing.assert_array_equal(network.distance, cdist(xy, sites))
    np.testing.assert_array_equal(np.triu(network.demand.matrix.toarray()), above)
    assert shapely.area(network.shapes).sum() == pytest.approx(1)
    assert not network.geographic


@pytest.mark.parametrize(("name", "block"), [("milan625", 4), ("milan10000", 1)])
def test_modelled_milan_matches_what_was_measured_on_400_blocks(name, block):
    squares = np.arange(1, 10_001)
    blocks = milan.block_ids(squares, block) - 1, milan.block_ids(squares, 5) - 1
    shares = sparse.csr_array((np.full(10_000, block**-2), blocks))
    calls = (shares.T @ load_example(name).demand.matrix @ shares).toarray()
    np.fill_diagonal(calls, 0)
    calls /= calls.sum()
    xy = (np.c_[np.arange(400) % 20, np.arange(400) // 20] + 0.5) * 1.175
    span, weight, out = cdist(xy, xy), calls.sum(axis=1), cdist(xy, [[13.1, 13.6]]).ravel()
    assert [(calls * span).sum(), *(weight @ xy)] == pytest.approx([4.3, 13.1, 13.6], abs=0.1)
    assert [
        calls[span <= 3].sum(),
        calls[span <= 10].sum(),
        weight[out <= 4].sum(),
        weight[out <= 8].sum(),
        np.sort(weight)[-40:].sum(),
    ] == pytest.approx([0.53, 0.91, 0.36, 0.72, 0.40], abs=0.015)


def test_the_daily_rhythm_averages_to_the_steady_demand_and_peaks_twice():
    steady, daily = load_example("milan625"), load_example("milan625", daily=True)
    hours = [period.matrix for period in daily.demand.periods]
    assert (steady.demand.periods, len(hours)) == ((), 24)
    np.testing.assert_allclose(sum(hours).toarray() / 24, steady.demand.matrix.toarray())
    centre, outskirts = np.array([hour.sum(axis=1)[[339, 0]] for hour in hours]).argmax(axis=0)
    assert (centre, outskirts) == (11, 20)


@pytest.mark.parametrize(
    ("name", "message"),
    [("../milan", "examples are milan625"), ("synthetic500", "no daily rhythm")],
)
def test_an_example_that_is_not_there_is_refused(name, message):
    with pytest.raises(MecgeoError, match=message):
        load_example(name, daily=True)


@pytest.mark.slow
def test_the_operator_example_solves_and_its_templates_give_the_same_network():
    example, settings = load_example("operator"), EXAMPLES["operator"].settings
    path = {key: template.path for key, template in TEMPLATES.items()}
    read = read_inputs(path["sectors"], workload=path["workload"], handovers=path["handovers"])
    network = read.network
    assert (network.warnings, network.demand.unit) == ((), "Mbit/s")
    assert (network.sites.ids, network.sites.names) == (example.sites.ids, example.sites.names)
    np.testing.assert_array_equal(network.demand.workload, example.demand.workload)
    assert (network.demand.matrix != example.demand.matrix).nnz == 0
    plan = make_plan(example, settings)
    loads = [np.bincount(plan.assignment, each).max() for each in example.demand.workload]
    assert 0.8 * settings.capacity < max(loads) <= settings.capacity
    assert len(set(read_assignment("TAC", example).sites)) == settings.servers


def test_the_links_template_gives_the_fibre_example():
    example, path = load_example("fibre"), {key: each.path for key, each in TEMPLATES.items()}
    network = read_inputs(path["sectors"], workload=path["workload"], links=path["links"]).network
    assert network.warnings == example.warnings == ()
    np.testing.assert_allclose(network.distance, example.distance)
    np.testing.assert_array_equal(network.transport.capacity, example.transport.capacity)
    assert (example.transport.piece_count, set(example.transport.kinds)) == (1, {"given", "spur"})
    assert read_inputs("example:fibre").network is example


def test_the_templates_are_what_their_script_writes(tmp_path):
    runpy.run_path(str(DATA / "make_templates.py"))["write_templates"](tmp_path)
    assert {file.name: file.read_text() for file in tmp_path.iterdir()} == {
        template.path.name: template.path.read_text() for template in TEMPLATES.values()
    }


@pytest.mark.parametrize(("demand", "periods"), [("demand", None), ("timed-demand", "hour")])
@pytest.mark.slow
def test_the_templates_work_together(demand, periods):
    path = {key: template.path for key, template in TEMPLATES.items()}
    reading = read_inputs(
        path["sites"],
        demand=path[demand],
        candidates=path["candidates"],
        boundary=path["boundary"],
        options=ReadOptions(periods=periods),
    )
    network, settings = reading.network, reading.apply_rules(Settings())
    today = read_assignment(path["assignment"], network)
    assert network.warnings == tuple(today.warnings) == ()
    assert len(network.demand.periods) == (24 if periods else 0)
    assert (settings.rules.fixed_sites, settings.rules.forbidden_sites) == (("S01",), ("S24",))
    assert broken_rules(network, settings, today.sites) == []
    assert len(set(today.sites)) == len(make_plan(network, settings).sites) == 10
