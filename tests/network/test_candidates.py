import numpy as np
import pytest

from mecgeo.model import MecgeoError
from mecgeo.network.candidates import default_candidates, spread_out
from mecgeo.network.examples import milan
from mecgeo.network.geometry.distance import kilometres


def test_a_small_network_offers_every_position(network_of):
    network = network_of([(9, 45), (9, 45), (9.1, 45)])
    assert default_candidates(network.cells, network.demand).sites.ids == ("c0", "c2")


def test_a_large_one_gets_a_stated_choice_that_follows_demand_and_covers_the_area(network_of):
    grid, shapes = milan.grid(2)
    busy = np.arange(2500) % 50 < 25
    network = network_of(shapes, weights=busy * 1.0)
    sites, note = default_candidates(network.cells, network.demand)
    rows = network.cells.rows_of(sites.ids)
    assert len(set(rows)) == 1000
    assert "1,000 of the 2,500" in note
    assert "seed 0" in note
    assert sites.columns["row"].tolist() == rows.tolist()
    assert busy[rows].mean() > 0.7
    assert kilometres(grid.lonlat, sites.lonlat).min(axis=1).max() < 1.2

    again = default_candidates(network.cells, network.demand, keep=range(30)).sites
    assert set(again.ids) == {*sites.ids, *network.cells.ids[:30]}
    assert default_candidates(network.cells, network.demand, seed=1).sites.ids != sites.ids


def test_the_choice_is_filled_up_when_few_places_have_demand():
    assert len(spread_out(milan.grid(10)[0].lonlat, np.eye(100)[4], 20, seed=0)) == 20


@pytest.mark.parametrize("block", [1, 3, 4, 100])
def test_each_milan_square_lies_in_its_block(block):
    squares = np.arange(1, 10_001, 37)
    cells, shapes = milan.grid(block)
    rows = cells.rows_of(milan.block_ids(squares, block))
    inside = milan.grid(1)[1][squares - 1]
    assert all(shapes[row].contains(each.centroid) for row, each in zip(rows, inside, strict=True))


@pytest.mark.parametrize("block", [0, 101, 2.5])
def test_a_bad_block_size_is_refused(block):
    with pytest.raises(MecgeoError, match="block size"):
        milan.grid(block)
