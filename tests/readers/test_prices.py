from dataclasses import replace

import pandas as pd
import pytest

import mecgeo
from mecgeo import MecgeoError
from mecgeo.network.price_list import PriceList, Size
from mecgeo.readers import Upload
from mecgeo.readers.examples import TEMPLATES
from mecgeo.readers.prices import price_columns, read_prices
from mecgeo.scenario.carry import Carry

SIZE = '[[sizes]]\nname = "Big"\n'


def read(text, network, encoding="utf-8"):
    return read_prices(Upload("my.toml", text.encode(encoding)), network)


def sheet(rents, delimiter=","):
    """Two masts, of which the first has two sectors."""
    rows = zip(("A1", "A2", "B1"), (9, 9, 10), rents, strict=True)
    lines = [("cell_id", "lon", "lat", "Rent"), *((c, x, 45, f'"{rent}"') for c, x, rent in rows)]
    text = "\n".join(delimiter.join(map(str, line)) for line in lines)
    return mecgeo.read_files(Upload("sheet.csv", text.encode()))[0]


def test_the_template_spreads_its_purchase_and_is_called_invented(street):
    prices = read_prices(TEMPLATES["prices"].path, street)
    small, large = prices.sizes
    assert small == Size("Small", 2500, 4000)
    assert sum(large.price / 1.08**year for year in range(1, 6)) == pytest.approx(45_000)
    assert "45,000 EUR, repaid over 5 years at 8%, is 11,271 EUR a year" in large.working
    assert "invented" in prices.note
    assert prices.yearly == mecgeo.Prices(
        15e3, [(2500, 4e3), (1e4, large.price)], 0.9, 0.4, "EUR", transport_per="km"
    )


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_file_from_windows_is_read(street, encoding):
    prices = read('currency = "€"\r\nsite\xa0= 5\r\nsizes = [[10, 2]]\r\n', street, encoding)
    assert prices == PriceList(5, (Size("Size 10", 10, 2),), currency="€")


def test_prices_in_millions_keep_their_digits(street):
    prices = read(f"discount_rate = 0.08\n{SIZE}capacity = 9\npurchase = 0.045\nlife = 5", street)
    assert "of 0.0450, repaid over 5 years at 8%, is 0.0113 a year" in prices.sizes[0].working
    assert prices.yearly.text(0.3343) == "0.3343"


def test_a_sites_purchase_yearly_price_and_column_add_up():
    text = '[site]\npurchase = 100\nlife = 4\ndiscount_rate = 0\nprice = 5\ncolumn = "rent"'
    assert read(text, sheet([7, 7, 0])).yearly.site == (37, 30)


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("site = -1", r"my.toml: site is -1\. Write a number of 0 or more"),
        ("transport = nan", "transport is nan"),
        ("crossing = true", "crossing is True"),
        ('site = "12,000"', 'site is the text "12,000".*without quotes'),
        ('site = ""', 'site is the text ""'),
        ("site = 12,000", r'line 1.*"site = 12,000".*thousands separator'),
        ("site = 15.000", r"site is 15\.000\. Write 15000 or 15\."),
        ("sizes = [[2.500, 9]]", r"size 1: capacity is 2\.500\. Write 2500 or 2\.5\."),
        ("site = 2e15", "under 1e15"),
        ("site =", "not valid TOML"),
        ("trasnport = 1", '"trasnport" is not known here. Write transport'),
        ('currency = "EUR"', "there is no price"),
        ("[site]", "my.toml, site: price is missing"),
        ("[sizes]\ncapacity = 1", r"a line \[\[sizes\]\]"),
        (SIZE + "capacity = 5", r'my.toml, size 1 \("Big"\): price is missing'),
        (SIZE + "price = 5", "capacity is missing"),
        (SIZE + "capacity = 0\nprice = 5", "capacity is 0. Write a number above 0"),
        (SIZE + "capacity = 1\nprice = 5\ntransport = 2", "Move it above"),
        (SIZE + "capacity = 1\nprice = 5\nlife = 2", "life is given without a purchase"),
        (SIZE + "capacity = 1\npurchase = 5", "life is missing"),
        (SIZE + "capacity = 1\npurchase = 5\nlife = 2", "needs a discount rate"),
        (2 * (SIZE + "capacity = 1\nprice = 5\n"), "size 2 .*same name"),
        ("site = 1\ndiscount_rate = 8", "such as 0.08 for 8%"),
        ('site = "rent"', 'my.toml, site: .*no column "rent"'),
    ],
)
def test_a_mistake_is_named_with_its_place_and_remedy(street, text, said):
    with pytest.raises(MecgeoError, match=said):
        read(text, street)


@pytest.mark.parametrize(
    ("rents", "delimiter", "expected"),
    [
        (["1200", "", "0"], ",", (1200, 0)),
        (["", "1200.5", "3"], ",", (1200.5, 3)),
        (["1,200", "1,200", "950"], ",", (1200, 950)),
        (["1.200", "1.200", "950"], ";", (1200, 950)),
        (["1.200,50", "1.200,50", "9,5"], ";", (1200.5, 9.5)),
    ],
)
def test_a_mast_takes_the_price_that_its_sectors_give(rents, delimiter, expected):
    network = sheet(rents, delimiter)
    assert price_columns(network) == ["Rent"]
    assert read('site = "rent"', network).site_prices == expected


@pytest.mark.parametrize(
    ("rents", "said"),
    [
        ([5, 5, ""], '"Rent" is empty for site "B1"'),
        ([5, 5, -1], '"-1" for site "B1"'),
        ([5, 5, "tbd"], '"tbd" for site "B1"'),
        ([5, 6, 1], 'different prices, at "A1"'),
    ],
)
def test_a_bad_site_price_is_never_zero(rents, said):
    with pytest.raises(MecgeoError, match=f"my.toml, site: .*{said}"):
        read('site = "Rent"', sheet(rents))


def test_site_prices_are_read_again_from_new_files():
    before, warnings = sheet([5, 5, 1]), []
    settings = mecgeo.Settings(prices=read('site = "Rent"', before))
    lost = Carry(before, sheet([5, 5, ""])).settings(settings, warnings.append)
    assert "is empty" in warnings.pop()
    with pytest.raises(MecgeoError, match="could not be read"):
        lost.prices.yearly  # noqa: B018
    assert Carry(before, sheet([8, 8, 2])).prices(lost.prices, warnings.append).site_prices == (
        8,
        2,
    )
    assert not warnings


def test_prices_follow_the_sites_and_the_unit_of_new_files(busy_street):
    settings, warnings = mecgeo.Settings(prices=mecgeo.Prices(range(6), [(500, 9)], 2, 3)), []
    sites = replace(busy_street.sites.take([4, 1]), columns=pd.DataFrame(index=range(2)))
    after = replace(busy_street, sites=sites, demand=replace(busy_street.demand, unit="Gbit/s"))
    carried = Carry(busy_street, after).prices(settings.prices, warnings.append)
    assert carried.yearly == mecgeo.Prices([4, 1], [(0.5, 9)], 2000, 3)
    assert "converted to Gbit/s" in warnings[0]
