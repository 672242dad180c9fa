"""The values of the options that `mecgeo.roles` declares, checked."""

import codecs
from dataclasses import asdict, dataclass, make_dataclass, replace
from typing import Any
from zoneinfo import ZoneInfo

from mecgeo.model import MecgeoError, listing
from mecgeo.network.demand.gravity import Gravity
from mecgeo.network.transport.links import Routing
from mecgeo.readers.errors import OptionNeededError, examples, quoted
from mecgeo.roles import OPTIONS, ROUTING_OPTIONS, option_for

_DEFAULTS = {name: False for name, option in OPTIONS.items() if option.kind == "switch"}
_DEFAULTS |= {f"gravity_{name}": value for name, value in asdict(Gravity()).items()}
_Fields: Any = make_dataclass(
    "_Fields", [(name, Any, _DEFAULTS.get(name)) for name in OPTIONS], frozen=True, kw_only=True
)


@dataclass(frozen=True, kw_only=True)
class ReadOptions(_Fields):
    """What to read from each file: a field for each of `OPTIONS`. What is None is detected.

    Column names match in any letter case. In a file with no header, columns are called
    "column 1", "column 2" and so on.
    """

    def __post_init__(self) -> None:
        self.gravity()  # which checks its numbers
        for name, option in OPTIONS.items():
            value, is_flag = getattr(self, name), option.kind in ("yes-no", "switch")
            if value is None or option.kind == "number":
                continue
            if not isinstance(value, bool if is_flag else str):
                kind = "True or False" if is_flag else "text"
                raise MecgeoError(f"{name} must be {kind}, not {value!r}.")
            if isinstance(value, str) and not value.strip():
                object.__setattr__(self, name, None)
            elif (choices := option.choices) and value not in choices:
                raise OptionNeededError(
                    f"{option.label} must be one of {examples(choices)}, not {quoted(value)}.",
                    option=name,
                    choices=choices,
                )
        self.routing(Routing())  # likewise
        _check_time_zone(self.time_zone)
        _check_encoding(self.encoding)

    def gravity(self) -> Gravity:
        """The parameters of modelled demand."""
        return Gravity(self.gravity_decay, self.gravity_inside)

    def routing(self, earlier: Routing) -> Routing:
        """How to route along links, which is as `earlier` in all that is not set."""
        values = {field: getattr(self, name) for name, field in ROUTING_OPTIONS.items()}
        return replace(earlier, **{k: value for k, value in values.items() if value is not None})

    def of(self, role: str, option: str) -> Any:
        """The value, for a file in some role, of what the cells call `option`."""
        return getattr(self, option_for(role, option), None)


def read_options(given: dict[str, Any]) -> ReadOptions:
    """Build the options from a user's flags or keywords."""
    if unknown := given.keys() - OPTIONS.keys():
        raise MecgeoError(
            f"There is no option {listing(sorted(unknown))} for reading. "
            f"The options are {', '.join(OPTIONS)}."
        )
    # A notebook holds a coordinate system as an EPSG number or as pyproj's object.
    systems = {n: str(v) for n, v in given.items() if OPTIONS[n].kind == "crs" and v is not None}
    return ReadOptions(**given | systems)


def _check_time_zone(name: str | None) -> None:
    try:
        ZoneInfo(name or "UTC")
    except (KeyError, ValueError, OSError):
        raise OptionNeededError(
            f"{quoted(name)} is not a time zone. Give a name such as Europe/Rome or UTC.",
            option="time_zone",
        ) from None


def _check_encoding(name: str | None) -> None:
    try:
        "a".encode(codecs.lookup(name or "utf-8").name)
    except (LookupError, ValueError):
        raise OptionNeededError(
            f"{quoted(name)} is not a text encoding. Give a name such as utf-8 or cp1252.",
            option="encoding",
        ) from None
