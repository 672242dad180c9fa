"""Which records to keep, and how far to sum them."""

import re
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property

import numpy as np
import pandas as pd

from mecgeo.model import Floats, Ints, MecgeoError, listing
from mecgeo.network.examples import milan
from mecgeo.readers.errors import quoted
from mecgeo.readers.traffic.periods import MILAN_TIME

_HOUR_MS = 3_600_000
FIRST_MS, LAST_MS = 10**12, 2 * 10**12 - 1
"""A record's time has 13 digits and begins with 1."""
_MOST_DAYS = 3_660


@dataclass(frozen=True)
class MilanFilter:
    """Days and hours are on Milan's clock; none means all."""

    block: int = 4
    """Squares along the side of a block. The paper's Milano625 has 4."""
    days: tuple[date, ...] = ()
    hours: tuple[int, ...] = ()
    by_hour: bool = False
    """Keep the hours of the day apart, each summed over the days."""

    def __post_init__(self) -> None:
        milan.blocks_per_side(self.block)
        if any(hour not in range(24) for hour in self.hours):
            raise MecgeoError(f"Hours run from 0 to 23, but these are {listing(self.hours)}.")
        if not all(isinstance(day, date) for day in self.days):
            raise MecgeoError(f"Days must be dates, but these are {listing(self.days)}.")

    @property
    def sizes(self) -> tuple[int, int]:
        """The numbers of periods and of blocks."""
        return 24 if self.by_hour else 1, milan.blocks_per_side(self.block) ** 2

    def keys(self, times: Floats, origins: Floats, destinations: Floats) -> Ints:
        """Place records in a flat array of periods x blocks x blocks; below 0 if left out."""
        blocks = self.sizes[1]
        keys = self._blocks[origins.astype(int)] * blocks + self._blocks[destinations.astype(int)]
        if self.days or self.hours or self.by_hour:
            hours = times.astype(np.int64) // _HOUR_MS - FIRST_MS // _HOUR_MS
            keys += self._periods[hours].astype(np.int64) * blocks**2
        return keys

    @cached_property
    def _blocks(self) -> Ints:
        """The block of each square id, counted from 0."""
        return milan.block_ids(np.arange(milan.SIDE**2 + 1), self.block) - 1

    @cached_property
    def _periods(self) -> Ints:
        """The period of each hour from `FIRST_MS` on, or -1 if it is left out."""
        since = np.arange(FIRST_MS // _HOUR_MS, LAST_MS // _HOUR_MS + 1)
        clock = pd.to_datetime(since * 3_600, unit="s", utc=True).tz_convert(MILAN_TIME)
        clock = clock.tz_localize(None)
        kept = clock.hour.isin(self.hours or range(24))
        if self.days:
            kept &= clock.normalize().isin(pd.to_datetime(list(self.days)))
        return np.where(kept, clock.hour * self.by_hour, -1).astype(np.int8)


def parse_days(text: str) -> tuple[date, ...]:
    """Read days and ranges of them, both ends included.

    >>> [day.day for day in parse_days("2013-11-04..2013-11-06, 2013-11-11")]
    [4, 5, 6, 11]
    """
    days: set[date] = set()
    for part in filter(str.strip, text.split(",")):
        start, _, end = part.partition("..")
        try:
            first, last = (date.fromisoformat(each.strip()) for each in (start, end or start))
            count = (last - first).days + 1
        except ValueError:
            count = 0
        if not 0 < count <= _MOST_DAYS:
            raise MecgeoError(
                f"{quoted(part)} is not a day such as 2013-11-04, nor a range such as "
                "2013-11-04..2013-11-08."
            )
        days.update(first + timedelta(days=each) for each in range(count))
    return tuple(sorted(days))


def parse_hours(text: str) -> tuple[int, ...]:
    """Read hours and ranges of them, both ends included. A range may pass midnight.

    >>> parse_hours("8-10,23-0")
    (0, 8, 9, 10, 23)
    """
    hours: set[int] = set()
    for part in filter(str.strip, text.split(",")):
        found = re.fullmatch(
            r"([01]?[0-9]|2[0-3])(?: ?(?:-|\.\.) ?([01]?[0-9]|2[0-3]))?", part.strip()
        )
        if not found:
            raise MecgeoError(f"{quoted(part)} is not an hour from 0 to 23, nor a range like 8-11.")
        first, last = int(found[1]), int(found[2] or found[1])
        hours.update((first + each) % 24 for each in range((last - first) % 24 + 1))
    return tuple(sorted(hours))
