"""A prices file, in TOML. docs/money.md describes it."""

import math
import os
import re
import tomllib
from dataclasses import replace
from difflib import get_close_matches
from typing import Any

import numpy as np
from pandas.api.types import is_numeric_dtype

from mecgeo.model import MecgeoError
from mecgeo.model.prices import ROUTE_UNITS
from mecgeo.network.candidates import has_default_sites
from mecgeo.network.network import Network, Places
from mecgeo.network.price_list import PriceList, Purchase, Size, size_name
from mecgeo.readers.errors import examples, quoted
from mecgeo.readers.formats.sources import Upload, load
from mecgeo.readers.formats.text import decode
from mecgeo.readers.places.id_columns import table_of
from mecgeo.readers.values import names
from mecgeo.readers.values.numbers import has_either_mark, is_numeric, matches, text_of, to_numbers
from mecgeo.wording import exact_percent

_ITEMS = ("site", "sizes", "transport", "crossing")
_PURCHASE = ("price", "purchase", "life", "discount_rate")
_TEMPLATE = "`mecgeo templates` writes an example, prices.toml."
_LARGEST = 1e15


def read_prices(source: Upload | str | os.PathLike[str], network: Network) -> PriceList:
    """Read a TOML file of prices for a network.

    Args:
        source: The file's path.
        network: Its candidates have the column of site prices, if the file names one.

    Returns:
        What `Settings(prices=...)` takes. Its `yearly` is the `Prices` that `bill`, `cheapest`
        and `roll_out` take, with every purchase spread over its life.

    Raises:
        MecgeoError: For an unknown key, or a price that is negative, missing or not a number.
    """
    upload = load(source)
    top = _Section(upload.name, "", _parsed(upload))
    top.allow(*_ITEMS, "move", "transport_per", "currency", "discount_rate", "note")
    if not any(item in top.values for item in _ITEMS):
        raise top.error(f"there is no price. Give any of {', '.join(_ITEMS)}. {_TEMPLATE}")
    if (per := top.text("transport_per").lower()) not in ("", *ROUTE_UNITS):
        raise top.error(f'transport_per is {quoted(per)}. Write "km" or "ms".')
    rate = top.rate()
    prices = PriceList(
        transport=top.number("transport", 0.0),
        transport_per=per,
        crossing=top.number("crossing", 0.0),
        move=top.number("move", 0.0),
        currency=top.text("currency"),
        discount_rate=rate or 0.0,
        note=top.text("note"),
    )
    prices = replace(_with_site(prices, top, rate), sizes=_sizes(prices, top, rate))
    try:
        return with_site_prices(prices, network)
    except MecgeoError as error:
        raise MecgeoError(f"{upload.name}, site: {error}") from None


def with_site_prices(prices: PriceList, network: Network) -> PriceList:
    """Read the list's column of site prices, if it has one, from a network's candidates."""
    prices = prices.beside(network.installed)
    if not prices.site_column:
        return prices
    sites, places = network.sites, _priced_places(network)
    table = table_of(places, "the candidates")
    alike = [c for c in table.columns if names.simple(c) == names.simple(prices.site_column)]
    if prices.site_column not in table.columns and len(alike) != 1:
        known = examples(price_columns(network), 12)
        raise MecgeoError(
            f"The candidate sites have no column {quoted(prices.site_column)}. "
            + f"Those with numbers are {known}. " * bool(known)
            + "Name a column that they have, or give one price as a plain number."
        )
    column = prices.site_column if prices.site_column in table.columns else alike[0]
    site = np.array([sites.index_of.get(name, -1) for name in places.ids])
    table, site = table.take(site >= 0), site[site >= 0]
    text = text_of(table.frame[column])
    if has_either_mark(text) and not is_numeric_dtype(table.frame[column]):
        # Money has no three decimals, so in 12,000 and in 12.000 the mark groups thousands.
        table.decimal = "." if matches(text, ".*,.*").any() else ","
    values = to_numbers(table, column)
    if (bad := ~((values >= 0) & (values < _LARGEST)) & text.notna().to_numpy()).any():
        raise MecgeoError(
            f"The column {quoted(column)} has {quoted(text[bad].iloc[0])} for site "
            f"{quoted(sites.ids[site[bad][0]])}. Write a number of 0 or more, without a currency."
        )
    least, most = np.full((2, len(sites)), np.nan)
    np.fmin.at(least, site, values)
    np.fmax.at(most, site, values)
    if len(blank := np.flatnonzero(np.isnan(least))):
        raise MecgeoError(
            f"The column {quoted(column)} is empty for site {examples(sites.ids_at(blank))}. "
            "Give every candidate a price, and 0 to one that is free."
        )
    if len(torn := np.flatnonzero(least < most)):
        raise MecgeoError(
            f"The column {quoted(column)} gives the sectors of one mast different prices, at "
            f"{examples(sites.ids_at(torn))}. A mast is one site: give each of its rows the price "
            "of the whole site."
        )
    return replace(prices, site_column=column, site_prices=tuple(least.tolist()))


def price_columns(network: Network) -> list[str]:
    """Return the candidates' columns that hold numbers, other than their ids and positions."""
    table = table_of(_priced_places(network), "")
    taken = names.named(table.columns, (*names.X, *names.Y))
    free = [each for each in table.columns if each not in taken and not names.is_id(each)]
    return [each for each in free if is_numeric(table.frame[each])]


def _priced_places(network: Network) -> Places:
    """Where the cells are the candidates, any sector of a mast may hold its price."""
    sites, cells = network.sites, network.cells
    own = has_default_sites(network) and all(name in cells.index_of for name in sites.ids)
    return cells if own else sites


def _parsed(upload: Upload) -> dict[str, Any]:
    try:
        text = decode(upload.name, upload.data, None)[0].replace("\u00a0", " ")  # as web pages have
    except MecgeoError:
        raise MecgeoError(f"{upload.name} is not a text file of prices. {_TEMPLATE}") from None
    try:
        return tomllib.loads(text, parse_float=_float)
    except (ValueError, RecursionError) as error:
        at = re.search(r"at line (\d+)", str(error))
        line = f" That line is {quoted(text.split(chr(10))[int(at[1]) - 1].strip())}." if at else ""
        raise MecgeoError(
            f"{upload.name} is not valid TOML: {error}.{line} Write each price once, as in "
            'site = 12000.5, with no currency or thousands separator, and text in "straight '
            f'quotes". {_TEMPLATE}'
        ) from None


class _Unclear(float):
    """A number such as 15.000, whose point may group thousands."""


def _float(text: str) -> float:
    return _Unclear(text) if re.fullmatch(r"[1-9]\d{0,2}\.\d\d0", text) else float(text)


class _Section:
    """One table of the file, which knows its place for messages."""

    def __init__(self, file: str, place: str, values: dict[str, Any]) -> None:
        self.file, self.place, self.values = file, place, values

    def error(self, text: str) -> MecgeoError:
        return MecgeoError(f"{self.file}{f', {self.place}' * bool(self.place)}: {text}")

    def allow(self, *keys: str) -> None:
        for key in (key for key in self.values if key not in keys):
            close = get_close_matches(key.lower(), keys, 1)
            advice = f"Write {close[0]}, if that is meant. " if close else ""
            if self.place and key in (*_ITEMS, "move", "transport_per", "currency", "note"):
                advice = "Move it above the first line in [brackets]. "
            raise self.error(
                f"{quoted(key)} is not known here. {advice}The keys are {', '.join(keys)}."
            )

    def number(self, key: str, default: float | None = None, *, zero: bool = True) -> float:
        least = "of 0 or more" if zero else "above 0"
        value = self.values.get(key, default)
        if value is None:
            raise self.error(f"{key} is missing. Add {key} = and a number {least}.")
        if isinstance(value, _Unclear):
            raise self.error(f"{key} is {value:.3f}. Write {1000 * value:.0f} or {value:g}.")
        if type(value) not in (int, float) or not 0 <= value < _LARGEST or not (zero or value):
            shown = f"the text {quoted(value)}" if isinstance(value, str) else quoted(value)[1:-1]
            how = ", without quotes or a unit" * isinstance(value, str)
            if isinstance(value, int | float) and _LARGEST <= value < math.inf:
                how = " and under 1e15, in a larger unit"
            raise self.error(f"{key} is {shown}. Write a number {least}{how}.")
        return float(value)

    def text(self, key: str) -> str:
        value = self.values.get(key, "")
        if not isinstance(value, str):
            raise self.error(f"{key} is {quoted(value)[1:-1]}. Write it as text, in quotes.")
        return " ".join(value.split())

    def rate(self, default: float | None = None) -> float | None:
        if "discount_rate" not in self.values:
            return default
        if (rate := self.number("discount_rate")) >= 1:
            raise self.error(f"discount_rate is {rate:g}. Write a share, such as 0.08 for 8%.")
        return rate

    def yearly(self, prices: PriceList, rate: float | None) -> tuple[float, str, Purchase | None]:
        """The yearly price, how any purchase was spread over its life, and that purchase."""
        if "purchase" not in self.values:
            if unused := [key for key in ("life", "discount_rate") if key in self.values]:
                raise self.error(
                    f"{unused[0]} is given without a purchase. Write purchase = for what is paid "
                    f"once, or take out {unused[0]}: price is for one year."
                )
            return self.number("price", 0.0 if "column" in self.values else None), "", None
        purchase, life = self.number("purchase"), self.number("life", zero=False)
        if (rate := self.rate(rate)) is None:
            raise self.error(
                "a purchase needs a discount rate. Put discount_rate = 0.08 for 8%, or 0 for "
                "none, at the top of the file."
            )
        spread, running = annuity(purchase, life, rate), self.number("price", 0.0)
        text = replace(prices, site=spread).text  # with the decimals that so large a price needs
        working = (
            f"a purchase of {text(purchase)}, repaid over {life:g} year{'s' * (life != 1)} "
            f"at {exact_percent(rate)}, is {text(spread)} a year"
        )
        working += f", plus {text(running)}" * bool(running)
        return spread + running, working, Purchase(purchase, life, spread)


def annuity(purchase: float, life: float, rate: float) -> float:
    """The equal payment at the end of each year that repays a purchase with its interest.

    >>> round(annuity(10_000, 5, 0.08), 2), annuity(10_000, 5, 0)
    (2504.56, 2000.0)
    """
    repaid = -math.expm1(-life * math.log1p(rate))
    return purchase * rate / repaid if repaid else purchase / life


def _with_site(prices: PriceList, top: _Section, rate: float | None) -> PriceList:
    given = top.values.get("site")
    if not isinstance(given, dict):
        if isinstance(given, str) and re.match(r"\s*[^\W\d]", given):
            return replace(prices, site_column=given.strip())
        return replace(prices, site=top.number("site", 0.0))
    section = _Section(top.file, "site", given)
    section.allow(*_PURCHASE, "column")
    if "column" in given and not section.text("column"):
        raise section.error("column is empty. Name the candidates' column of yearly prices.")
    price, working, purchase = section.yearly(prices, rate)
    prices = replace(prices, site_purchase=purchase)
    return replace(prices, site=price, site_working=working, site_column=section.text("column"))


def _sizes(prices: PriceList, top: _Section, rate: float | None) -> tuple[Size, ...]:
    given, sizes = top.values.get("sizes", []), dict[str, Size]()
    advice = "Begin each size with a line [[sizes]], and then give its name, capacity and price."
    if not isinstance(given, list):
        raise top.error(f"sizes is not a list. {advice}")
    for number, values in enumerate(given, start=1):
        if isinstance(values, list) and len(values) == 2:
            values = dict(zip(("capacity", "price"), values, strict=True))
        if not isinstance(values, dict):
            raise top.error(f"size {number} is {quoted(values)}. {advice}")
        section = _Section(top.file, f"size {number}", values)
        name = section.text("name")
        section.place += f" ({quoted(name)})" * bool(name)
        section.allow("name", "capacity", *_PURCHASE)
        capacity = section.number("capacity", zero=False)
        if (name := name or size_name(capacity)) in sizes:
            raise section.error("an earlier size has the same name. Give each its own.")
        sizes[name] = Size(name, capacity, *section.yearly(prices, rate))
    return tuple(sizes.values())
