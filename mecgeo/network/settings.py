"""What a planner chooses, each choice declared once. Nothing slow is imported, for --help's sake.

Flags, summary rows, a study's fingerprint, saving and changes of unit all follow from the fields
of `Settings` and `Rules`. A new field goes last, and its default must plan as if it were not there:
that is the value which older scenarios and study tables take.
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, fields, replace
from typing import Any, Literal

from mecgeo.network.price_list import PriceList
from mecgeo.wording import exact_percent

CHOSEN_COUNTS = ("fewest", "cheapest")
"""What `Settings.servers` is when the solver chooses their number."""


class Unchosen(float):
    """The capacity of `Settings` that leave it out. An equal number that is typed is a choice."""


@dataclass(frozen=True)
class Declaration:
    """What the rest of the program knows of one setting or rule."""

    label: str
    """What the dashboard's control, the summary's row and all advice call it."""
    help: str
    metavar: str = "X"
    flag: str = ""
    """With underscores for dashes, where it is not the field's name."""
    holds: tuple[Literal["cell", "site", "capacity", "distance"], ...] = ()
    """What the value is or, in a list, each part of an entry. A capacity is in `capacity_unit`."""
    excludes: str = ""
    """The field that gives way to this one: wholly, or in a list for the same site."""
    search: bool = False
    """Whether `solve` and `improve` take it as a keyword."""
    shown: Literal["always", "changed", "refined", "periods", "never"] = "changed"
    """When a summary lists it; "changed" is when it is not at its default."""
    wording: str = "{value}"
    """How a summary writes it. It can also use `raw`, `percent`, a `unit` and `periods`."""
    place: int = 99
    """Its order among flags and summary rows."""
    name: str = ""
    kind: Any = None
    default: Any = None

    @property
    def is_list(self) -> bool:
        return isinstance(self.default, tuple)

    def parts(self, entry: Any) -> Iterator[tuple[str, Any]]:
        """Pair what `holds` says with the parts of one entry, or with a single value."""
        return zip(self.holds, entry if len(self.holds) > 1 else [entry], strict=False)


def declare(default: Any, label: str, help: str, metavar: str = "X", **more: Any) -> Any:
    """Return a dataclass field with its `Declaration`."""
    return field(default=default, metadata={Declaration: Declaration(label, help, metavar, **more)})


def declarations(holder: Any) -> list[Declaration]:
    """Return those of `Settings`, without its rules and prices, or of `Rules`, or an instance's."""
    found = []
    for each in fields(holder):
        if each.name not in ("rules", "prices"):
            given = each.metadata[Declaration]
            known = {"name": each.name, "kind": each.type, "default": each.default}
            found.append(replace(given, flag=given.flag or each.name, **known))
    return sorted(found, key=lambda each: each.place)


@dataclass(frozen=True)
class Rules:
    """What a plan must keep to, with cells and sites named by id. Frozen and hashable.

    Args:
        fixed_sites, forbidden_sites: Sites that must have a server, and sites that must not.
        site_capacities: Pairs of a site and its own capacity, in `Settings.capacity_unit`.
        pinned: Pairs of a cell and the site that must serve it.
        max_distance: From any cell to its server, in the network's `distance_unit`, or "least"
            for the shortest that the servers can keep.
        contiguous: Whether each server's cells must form one piece on each island.
        min_load: With workloads, the least that a server carries in every period, in their unit.
        headroom: With workloads, the share of each capacity that stays free.
        split_masts: Whether cells at one position may have different servers. By default they
            may with pair traffic, and may not with workloads.
        survive: The single failures to survive: "server", or with links also "site" and "link",
            joined by commas. Every cell then has a backup.
        backup_distance: From a cell to the site that serves it in a failure; by default its limit.
        link_limits: Whether no link may carry more than its capacity in normal operation.
        coverage: The share of the mean traffic for which the distance limit must hold, such as
            0.95, or "most" for as much as can be.
    """

    fixed_sites: tuple[str, ...] = declare(
        (), "Fixed sites", "Sites that must have a server.", "IDS",
        flag="fixed_site", holds=("site",), excludes="forbidden_sites",
    )  # fmt: skip
    forbidden_sites: tuple[str, ...] = declare(
        (), "Forbidden sites", "Sites that must not have a server.", "IDS",
        flag="forbidden_site", holds=("site",), excludes="fixed_sites",
    )  # fmt: skip
    site_capacities: tuple[tuple[str, float], ...] = declare(
        (), "Site capacities", "One site's capacity; repeatable.", "SITE=W",
        flag="site_capacity", holds=("site", "capacity"), wording="{value} {unit}",
    )  # fmt: skip
    pinned: tuple[tuple[str, str], ...] = declare(
        (), "Pinned cells", "A cell that a site must serve; repeatable.", "CELL=SITE",
        flag="pin", holds=("cell", "site"),
    )  # fmt: skip
    max_distance: float | Literal["least"] | None = declare(
        None, "Maximum distance",
        "Furthest a cell may be from its server, inf, or least for the shortest possible.",
        holds=("distance",),
    )  # fmt: skip
    contiguous: bool = declare(
        False, "Every region in one piece", "Whether each region must be in one piece.", ""
    )
    min_load: float = declare(
        0.0, "Minimum load", "With workloads, the least that a server carries in every period.",
        holds=("capacity",), wording="{value} {unit}",
    )  # fmt: skip
    headroom: float = declare(
        0.0, "Headroom", "With workloads, the share of capacity kept free: 0.2 fills to 80%.",
        wording="{percent} of capacity",
    )  # fmt: skip
    split_masts: bool | None = declare(
        None, "Masts may be split",
        "Whether a mast's sectors may have different servers (default: not with workloads).", "",
    )  # fmt: skip
    survive: str = declare(
        "", "Failures to survive",
        "Give each cell a backup: server, with links also site and link (as site,link), or none.",
        "KINDS",
    )  # fmt: skip
    backup_distance: float | None = declare(
        None, "Backup distance", "Furthest a cell may be served in a failure (default: its limit).",
        holds=("distance",),
    )  # fmt: skip
    link_limits: bool = declare(
        False, "Link limits", "Whether no link may carry more than its capacity.", ""
    )
    coverage: float | Literal["most"] | None = declare(
        None, "Coverage",
        "Share of the traffic that must be within the distance limit (as 0.95), most, or none.",
        "SHARE", wording="{percent}",
    )  # fmt: skip

    def __post_init__(self) -> None:
        """Spell the failures and the numbers in one way, so that equal rules compare equal."""
        for name in ("max_distance", "coverage"):
            if isinstance(text := getattr(self, name), str):
                object.__setattr__(self, name, _number_or_word(text.strip().lower()))
        given: Any = "server" if self.survive is True else self.survive or ()
        parts = given if isinstance(given, Iterable) and not isinstance(given, str) else [given]
        kinds = {kind.strip().lower() for part in parts for kind in str(part).split(",")}
        ordered = sorted(kinds - {"", "none"}, key=lambda kind: (kind == "link", kind))
        object.__setattr__(self, "survive", ",".join(ordered))


def _number_or_word(text: str) -> float | str | None:
    try:
        return float(text.removesuffix("%")) / (100 if text.endswith("%") else 1)
    except ValueError:
        return None if text == "none" else text


@dataclass(frozen=True)
class Settings:
    """With a network, these decide the plan. Frozen and hashable; checked only when used.

    Args:
        servers: How many, "fewest" for as few as keep all rules, or "cheapest" for the plan with
            the lowest bill. Each takes a site of its own and at least one cell.
        capacity: W, what one server can carry; `math.inf` for no limit.
        capacity_unit: Whether capacities are a "share" of all demand, or in the "demand"'s unit.
            With workloads they are always in the workload's unit.
        kappa, epsilon, max_spread, method, seed, effort, objective: As in `mecgeo.solve`. Of these,
            "cheapest" reads only `max_spread`, `seed` and `effort`.
        prices: From `read_prices`, or `Prices`. They give any plan a bill, and decide the plan
            only if `servers` is "cheapest".
        on_frontier: Take the best plan within `max_spread` from the frontier, or from the price
            curve, in place of searching for one. That gives a plan of either curve again.
        time_limit: Seconds after which any question returns its best answer so far, which is then
            `stopped`. It changes no answer that is finished in time.
    """

    servers: int | Literal["fewest", "cheapest"] = declare(
        10, "Servers", "How many servers (default 10, if there is room), fewest or cheapest.",
        "K", shown="always", place=2,
    )  # fmt: skip
    capacity: float = declare(
        Unchosen(0.05), "Capacity of a server (W)",
        "What one server can carry (default 0.05; with workloads, in their unit and no limit).",
        "W", holds=("capacity",), shown="always", wording="{value} {unit}", place=3,
    )  # fmt: skip
    capacity_unit: Literal["share", "demand"] = declare(
        "share", "Capacity unit", "share (of all demand; default) or demand (its own unit).",
        "UNIT", shown="never", place=4,
    )  # fmt: skip
    kappa: float = declare(
        1e-4, "Smallest gain worth a move (κ)",
        "Smallest gain worth moving a site (default 0.0001).",
        shown="always", wording="{percent}", place=7,
    )  # fmt: skip
    epsilon: float = declare(
        0.1, "Extra distance allowed (ε)",
        "Extra spread allowed for a lower cost (default 0.1), or inf.",
        search=True, shown="always", wording="{percent}", place=5,
    )  # fmt: skip
    max_spread: float | None = declare(
        None, "Spread limit", "An absolute spread limit, in place of --epsilon.",
        holds=("distance",), excludes="epsilon", search=True, place=6,
    )  # fmt: skip
    method: str = declare(
        "three-phase", "Method",
        "random, k-median, fm-hungarian, three-phase (default) or refined.", "M",
        shown="always", place=1,
    )  # fmt: skip
    seed: int = declare(
        0, "Seed", "The same seed gives the same plan (default 0).", "S",
        search=True, shown="always", wording="{raw}",
    )  # fmt: skip
    effort: float = declare(
        1.0, "Refinement effort", "Scales the work of refined (default 1).",
        search=True, shown="refined",
    )  # fmt: skip
    objective: str = declare(
        "mean", "Objective", "What refined lowers over periods: mean (default) or worst.", "NAME",
        search=True, shown="periods", wording="{value} of {periods} periods",
    )  # fmt: skip
    rules: Rules = field(default_factory=Rules)
    prices: PriceList | None = None
    on_frontier: bool = declare(
        False, "Taken from the frontier",
        "Trace the frontier, and take its best plan within --max-spread.", "",
    )  # fmt: skip
    time_limit: float | None = declare(
        None, "Time limit",
        "Stop after this long with the best so far, which may then differ from run to run.",
        "SECONDS", search=True, wording="{value} s",
    )  # fmt: skip

    def __post_init__(self) -> None:
        if hasattr(given := self.prices, "by_site"):  # plain `Prices`, which is slow to import
            object.__setattr__(self, "prices", PriceList.of(given))  # type: ignore[arg-type]


def plan_alike(first: Settings, second: Settings) -> bool:
    """Whether two settings ask for the same plan, though they may price it differently."""
    second = replace(second, time_limit=first.time_limit)
    return first == (
        second if first.servers == "cheapest" else replace(second, prices=first.prices)
    )


def unread(settings: Settings) -> set[str]:
    """Return the names of the settings that have no bearing on the plan that these ask for."""
    if settings.servers == "cheapest":
        return {"method", "epsilon", "kappa", "objective"}
    limited = settings.method in ("three-phase", "refined")
    names = set() if limited and settings.max_spread is None else {"epsilon"}
    names |= {"objective"} if settings.on_frontier else set()
    return names if settings.method == "refined" else names | {"effort"}


def differences(first: Settings, second: Settings) -> list[str]:
    """Return the names of the settings and rules that differ, and "prices" if those do."""
    pairs = zip(declared_values(first), declared_values(second), strict=True)
    names = [each.name for (each, one), (_, other) in pairs if one != other]
    return names + ["prices"] * (first.prices != second.prices)


def value_of(settings: Settings, name: str) -> Any:
    """Return any setting or rule."""
    return getattr(settings.rules if hasattr(settings.rules, name) else settings, name)


def declared_values(settings: Settings) -> Iterator[tuple[Declaration, Any]]:
    """Yield each setting and then each rule, with its value."""
    for holder in (settings, settings.rules):
        yield from ((each, getattr(holder, each.name)) for each in declarations(holder))


def label(name: str) -> str:
    """Return the label of a setting's or a rule's control."""
    labels = (each.label for each, _ in declared_values(Settings()) if each.name == name)
    return "Prices" if name == "prices" else next(labels)


def quoted_label(name: str) -> str:
    """Return a label as advice writes it."""
    return f"“{label(name)}”"


def change_text(old: Settings, new: Settings, name: str) -> str:
    """Say how one setting differs.

    >>> change_text(Settings(), Settings(capacity=0.1), "capacity")
    '“Capacity of a server (W)” from 5% to 10%'
    """
    if name == "prices" or isinstance(value_of(old, name), tuple):
        return quoted_label(name)
    if name == "max_spread":  # Its number is no mean distance, which is what pages show.
        return f"{quoted_label(name)}, which is {'lifted' if new.max_spread is None else 'set'}"

    def written(settings: Settings) -> str:
        value, shares = value_of(settings, name), ["epsilon", "kappa", "headroom", "coverage"]
        if value in ("most", "least") or (value is None and name == "coverage"):
            return f"the {value} possible" if value else "every cell"
        if isinstance(value, bool) or (value is None and name == "split_masts"):
            return {True: "on", False: "off", None: "as usual"}[value]
        if name == "survive" or (value is None and name == "backup_distance"):
            return value or "none"
        if value is None or value == math.inf:
            return "no limit"
        if name in shares or (name == "capacity" and settings.capacity_unit == "share"):
            return exact_percent(value)
        return (
            value if isinstance(value, str) else f"{value:,.6g}" if value < 1e5 else f"{value:,.0f}"
        )

    return f"{quoted_label(name)} from {written(old)} to {written(new)}"


def changed(settings: Settings, **values: Any) -> Settings:
    """Return the settings with other values for any settings and rules."""
    rules = {
        each.name: values.pop(each.name) for each in fields(settings.rules) if each.name in values
    }
    return replace(settings, rules=replace(values.pop("rules", settings.rules), **rules), **values)


def named_sites(settings: Settings) -> list[str]:
    """Return the id of every site that a rule names."""
    return [
        part
        for each, value in declared_values(settings)
        for entry in (value if each.is_list else [value])
        for role, part in each.parts(entry)
        if role == "site"
    ]
