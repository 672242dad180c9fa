"""Links that are not in service. Cell 3 is 35 km from cell 1, or 12 km by the link in question."""

import pytest

from mecgeo import MecgeoError
from tests.readers.samples import read, said


def ring(column, good, other):
    return f"id,from,to,km,{column}\na,1,2,20,{good}\nb,2,3,15,{good}\nc,1,3,12,{other}\n"


@pytest.mark.parametrize(
    "status",
    [
        ("status", "operational", "decommissioned"),
        ("LinkStatus", "", "Future"),
        ("Lifecycle", "In Service", "Not in service"),
        ("STATUS", "Existing", "Planned (2031)"),
        ("status", "live", "underConstruction"),
        ("État", "En service", "hors service"),
        ("stage", "built", "Proposed"),
        ("is_active", "1", "0"),
        ("Decommissioned", "no", "yes"),
    ],
)
def test_a_link_that_is_not_in_service_is_left_out_unless_asked_for(status):
    network = read(links=ring(*status))
    assert network.distance[0, 2] == 35
    assert '(row 4: "c, 1 – 3")' in said(network.warnings) and "--all-links" in network.warnings[0]
    every = read(links=ring(*status), all_links=True)
    assert every.distance[0, 2] == 12 and "not in service" not in said(every.warnings)


@pytest.mark.parametrize("value", ["B7", "active with upgrade planned"])
def test_an_unknown_status_is_kept_and_named(value):
    network = read(links=ring("status", "active", value))
    assert network.distance[0, 2] == 12
    assert f'"status" is "{value}", which is no known status' in said(network.warnings)


def test_other_columns_are_no_status():
    for other in (("state", "Ohio", "Iowa"), ("county", "Antrim", "Down")):
        network = read(links=ring(*other))
        assert network.distance[0, 2] == 12 and "service" not in said(network.warnings)


def test_lines_have_a_status_too_and_a_file_with_none_in_service_names_the_switch():
    lines = 'status,wkt\n{},"LINESTRING (9.1 45.41, 9.25 45.42)"\n{},"LINESTRING (9 45, 9.1 45.41)"'
    assert len(read(links=lines.format("active", "abandoned")).links) == 1
    with pytest.raises(MecgeoError, match=r"no link is in service.*--all-links"):
        read(links=lines.format("planned", "proposed"))
