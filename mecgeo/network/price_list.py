"""A planner's prices, with the names and remarks that a bill shows. Nothing slow is imported."""

from dataclasses import dataclass, field, replace
from itertools import zip_longest
from typing import TYPE_CHECKING, Self

from mecgeo.wording import exact_number

if TYPE_CHECKING:
    from mecgeo.model import Floats, Prices


@dataclass(frozen=True)
class Purchase:
    """What is paid once, and again whenever its life in years is over."""

    amount: float
    life: float
    repayment: float
    """The part of the yearly price that stands for it."""


@dataclass(frozen=True)
class Size:
    """One server of the catalogue."""

    name: str
    capacity: float
    """In the traffic's own unit."""
    price: float
    """For a year."""
    working: str = field(default="", compare=False)
    """How a purchase became that price, if it was given as one."""
    purchase: Purchase | None = None


@dataclass(frozen=True)
class PriceList:
    """Yearly prices for one network's candidates. Frozen and hashable.

    `Settings.prices` takes it whole, and `bill`, `cheapest` and `roll_out` take its `yearly`.
    """

    site: float = 0.0
    """For each site in use, besides any price of its own."""
    sizes: tuple[Size, ...] = ()
    transport: float = 0.0
    crossing: float = 0.0
    currency: str = ""
    site_column: str = ""
    """The column of the candidates that holds their own prices."""
    site_prices: tuple[float, ...] = ()
    """Those prices, in the order of the candidates. Empty if the column could not be read."""
    site_working: str = field(default="", compare=False)
    """How a purchase became the price in `site`, if it was given as one."""
    discount_rate: float = 0.0
    """What a roll-out discounts by, unless it is given another."""
    note: str = ""
    """Where the prices come from. Every bill repeats it."""
    site_purchase: Purchase | None = None
    """What a new site costs once, of which `site` holds the repayment."""
    move: float = 0.0
    """For moving one cell once, in a roll-out."""
    equipped: tuple[bool, ...] = ()
    """For each candidate, whether it has hardware and so pays no purchase. Empty if none has."""
    transport_per: str = ""
    """What `transport` is for along a route: "km" or "ms". If empty, the distances' own unit."""

    @classmethod
    def of(cls, prices: "Prices") -> Self:
        """Name the sizes of plain `Prices` by their capacities."""
        sizes = tuple(Size(size_name(capacity), capacity, each) for capacity, each in prices.sizes)
        site, own = (0.0, prices.site) if isinstance(prices.site, tuple) else (prices.site, ())
        return cls(
            site,
            sizes,
            prices.transport,
            prices.crossing,
            prices.currency,
            site_prices=own,
            transport_per=prices.transport_per,
            move=prices.move,
        )

    @property
    def yearly(self) -> "Prices":
        """The numbers alone, as the solver takes them."""
        from mecgeo.model import MecgeoError, Prices

        if self.site_column and not self.site_prices:
            raise MecgeoError(
                f'The site prices were in the column "{self.site_column}", which could not be '
                "read from these files. Correct the files, or give the prices again."
            )
        site = self.by_candidate or self.site
        sizes = [(size.capacity, size.price) for size in self.sizes]
        return Prices(
            site,
            sizes,
            self.transport,
            self.crossing,
            self.currency,
            transport_per=self.transport_per,
            move=self.move,
        )

    @property
    def by_candidate(self) -> list[float]:
        """What each candidate costs for a year. Empty if `site` says it all."""
        spared = self.site_purchase.repayment if self.site_purchase else 0.0
        return [
            self.site - spared * equipped + own
            for own, equipped in zip_longest(self.site_prices, self.equipped, fillvalue=0)
        ]

    def beside(self, installed: "Floats") -> Self:
        """Return the prices for candidates that have this much hardware already."""
        spared = self.site_purchase and installed.any()
        return replace(self, equipped=tuple((installed > 0).tolist()) if spared else ())

    @property
    def decimals(self) -> int:
        """Tables hold money to hundredths, unless the prices are in so large a unit as millions."""
        return 4 if 0 < self._dearest < 10 else 2

    @property
    def shown_decimals(self) -> int:
        """People read whole amounts, once a site or a server costs a thousand."""
        return 0 if self._dearest >= 1000 else self.decimals

    @property
    def _dearest(self) -> float:
        return max(self.site, *self.site_prices, *(size.price for size in self.sizes), 0)

    def figure(self, money: float) -> str:
        """Write an amount of money without the currency. Millions never have cents.

        >>> [PriceList(site=5000).figure(each) for each in (288788.52, 0.4, 0)]
        ['288,789', '0.40', '0']
        """
        digits = 0 if abs(money) >= 1e6 else self.shown_decimals
        digits = self.decimals if abs(money) < 100 and round(money, 2) % 1 else digits
        return f"{round(money, digits) + 0.0:,.{digits}f}"

    def text(self, money: float) -> str:
        """Write an amount of money."""
        return f"{self.figure(money)} {self.currency}".rstrip()


def size_name(capacity: float) -> str:
    """What to call a size that has no name."""
    return f"Size {exact_number(capacity)}"
