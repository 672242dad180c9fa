"""A header is found under titles and rows of groups, whatever the file is for."""

import pytest

from mecgeo.readers.formats.delimited import read_delimited
from tests.readers.samples import CELLS, pairs, read

LINKS = "1,2,20,,\n2,3,15,,\n3,4,25,,\n4,5,12,,\n"


@pytest.mark.parametrize(
    ("text", "columns"),
    [
        (
            ",,out,,back\nSite A,Site Z,dB,Glass,dB\na,b,7,,\nb,c,8,,\n",
            "Site A,Site Z,out dB,Glass,back dB",
        ),
        ("Ends,,Plant\nNear,Far,Länge\na,b,7\nb,c,8\n", "Near,Far,Länge"),
        ("Radio,Radio,Place,Place\nMast,Typ,Ost,Nord\na,x,1,2\nb,y,3,4\n", "Mast,Typ,Ost,Nord"),
        (
            "Radio,,Core\nSector ID,Vendor,Server name\na,x,s\nb,y,t\n",
            "Sector ID,Vendor,Server name",
        ),
        ("All,,,Any\nOne,,Two,\nSite A,Site Z,Glass,Loss\na,b,x,1\n", "Site A,Site Z,Glass,Loss"),
        (",lon,lat\na,9,45\nb,8,44\n", "column 1,lon,lat"),
        (",Mast,Hub\ncell a,site x,site y\ncell b,site z,site y\n", "column 1,Mast,Hub"),
        ("from,,to\nMill,old,Barn\nBarn,,Pond\n", "from,column 2,to"),
        ("a,1,2,3\nb,4,5,6\n", "column 1,column 2,column 3,column 4"),
        ("a,2026-03-02,08:00\nb,2026-03-02,09:00\n", "column 1,column 2,column 3"),
    ],
)
def test_the_header_is_the_row_that_names_the_columns(text, columns):
    assert read_delimited("a.csv", text).columns == columns.split(",")


def test_every_kind_of_file_may_have_groups():
    header = "Survey\n,,outbound,,return\nSite A,Site Z,Distance (km),Glass,Distance (km)\n"
    network = read(links=header + LINKS)
    assert network.links.km.tolist() == [20, 15, 25, 12] and not network.warnings
    cells = "Radio,,Place,\nSector ID,Vendor,Site lon,Site lat\na,x,9.1,45.4\nb,y,9.2,45.5\n"
    assert read(cells).cells.ids == ("a", "b")
    demand = "Ends,,Counters\nSource cell,Target cell,HO attempts\n1,2,5\n2,3,6\n"
    assert pairs(read(CELLS, demand)) == {("1", "2"): 5, ("2", "3"): 6}
    loads = read(workload="Radio,,KPI (Mbit/s)\nCell no,Vendor,DL traffic\n1,x,5\n2,y,6\n").demand
    assert (loads.total, loads.unit) == (11, "Mbit/s")
