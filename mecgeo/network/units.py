"""The one parser of units: of traffic and capacities, lengths and delays."""

import re
import unicodedata
from collections.abc import Iterator
from typing import NamedTuple

RATE, VOLUME, LENGTH, DELAY = "rate", "volume", "length", "delay"


class Unit(NamedTuple):
    """A unit under a name that `parse_unit` reads again. Units of one kind convert."""

    name: str
    kind: str
    size: float = 1.0
    """In bit/s, bits, km or ms."""
    is_clear: bool = True
    """False where the letters' case cannot tell bits from bytes, as in "mb" or "MB/S"."""


def _spelled(sizes: dict[float, str]) -> dict[str, tuple[str, float]]:
    """Give each spelling the first of its line, and its size."""
    return {
        word.casefold(): (line.split()[0], size)
        for size, line in sizes.items()
        for word in line.split()
    }


def _any(words: dict[str, tuple[str, float]]) -> str:
    return f"(?i:{'|'.join(sorted(words, key=len, reverse=True))})"


_PREFIXES = _spelled(
    {
        1e3: "k kilo к 千",
        1e6: "M mega м 兆",
        1e9: "G giga г 吉",
        1e12: "T tera т",
        1e15: "P peta",
        2**10: "Ki kibi",
        2**20: "Mi mebi",
        2**30: "Gi gibi",
        2**40: "Ti tebi",
    }
)
_BITS = _spelled({1: "bit bits бит 比特", 8: "B byte bytes octet octets o байт б 字节"})
_SECONDS = _spelled(
    {
        1: "s sec secs second seconds sek seg с сек 秒",
        60: "min mins minute minutes мин",
        3_600: "h hr hrs hour hours hourly heure hora stunde ч час 小时",
        86_400: "day days d daily jour dia día tag сут сутки 天 日",
        604_800: "week weeks wk weekly",
        2_629_800: "month months mo monthly mois mes monat",
        31_557_600: "year years yr yearly annual",
    }
)
_WORDS = {
    LENGTH: _spelled(
        {
            1: "km kms kilometre kilometres kilometer kilometers kilomètres км 公里 千米",
            1e-3: "m metre metres meter meters mètres metros metri mtr mtrs м 米",
            1.609344: "mi mile miles",
            0.3048: "kft kilofeet",
            0.0009144: "yd yds yard yards",
            0.0003048: "ft feet foot",
        }
    ),
    DELAY: _spelled(
        {
            1: "ms msec msecs millisecond milliseconds millisec millis мс 毫秒",
            1e-3: "µs us µsec usec usecs microsecond microseconds microsec micros мкс 微秒",
            1e-6: "ns nsec nanosecond nanoseconds",
            1e3: "s sec secs second seconds",
        }
    ),
}
_LINE_RATES = {"stm": 155.52e6, "oc": 51.84e6}
"""Of STM-1 and OC-1, which their higher levels multiply."""

_LETTER = "[A-Za-zÀ-ɏͰ-ӿ]"
_START = rf"(?:(?<!{_LETTER})|(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]))"
_END = rf"(?:(?!{_LETTER})|(?<=[a-z])(?=[A-Z])|(?<=B)(?=[A-Z][a-z]))"
_SCALE = r"(?:(?:^|(?<=[(\[]))(?P<scale>10{1,9}|0\.0{0,9}1) ?)?"
_PER = r"(?: ?/ ?| ?(?i:per|pro|par|por) ?)"
_SPAN = rf"(?P<count>[1-9]\d?)? ?(?P<span>{_any(_SECONDS)}){_END}"
_DATA = re.compile(
    rf"{_SCALE}{_START}(?:(?P<prefix>{_any(_PREFIXES)})(?:[ -](?=(?i:bit|byte)))?)?"
    rf"(?P<base>{_any(_BITS)}|[bB])"
    rf"(?:(?P<second>(?i:/?ps|[ .-]s(?:ec)?(?:-1)?))(?!{_LETTER})|(?P<ps>ps)(?=[A-Z])"
    rf"|{_PER}{_SPAN}|{_END})"
)
_OVER = re.compile(rf"(?:{_START}(?i:per) ?|/ ?|{_START}(?=\w+(?i:ly|ual){_END})){_SPAN}")
_NAMED = {
    kind: re.compile(rf"{_SCALE}(?<!/)(?<!/ )(?<!(?i:per) ){_START}(?P<word>{_any(words)}){_END}")
    for kind, words in _WORDS.items()
}
_SHORT_RATE = re.compile(r"([kmgt])(?:b?e|ig(?:abit)?e?|(?-i:b)|b?it|bits|egs?|igs)?", re.I)
_LONGEST = 200


def find_unit(heading: str, kind: str = RATE) -> Unit | None:
    """Return the unit in a column's name: the last in brackets, or else the last.

    `RATE` and `VOLUME` each find both.

    >>> [find_unit(each).name for each in ("TRAFFIC_MBPS", "dl_kbit_s", "Daily volume (GB)")]
    ['MBPS', 'kbit/s', 'GB/day']
    >>> find_unit("lengthFt", LENGTH).name, find_unit("Loss (dB/km)", LENGTH)
    ('ft', None)
    """
    text = _plain(heading)
    found = [(_is_bracketed(text, match), match.start(), unit) for match, unit in _all(text, kind)]
    return max(found)[2] if found else None


def parse_unit(text: str, kind: str = RATE) -> Unit | None:
    """Return the unit that some text is, with nothing around it."""
    text = _plain(text).strip("()[]. ")
    return next((unit for match, unit in _all(text, kind) if match[0] == text), None)


def parse_line_rate(text: str) -> Unit | None:
    """Like `parse_unit`, for a link, whose "G", "GE", "Gb" and "Gbit" are all for each second.

    >>> parse_line_rate("GE").name, parse_line_rate("STM").size
    ('Gbit/s', 155520000.0)
    """
    if size := _LINE_RATES.get(text.casefold()):
        return Unit(text, RATE, size)
    short = _SHORT_RATE.fullmatch(text)
    return parse_unit(f"{_PREFIXES[short[1].casefold()][0]}bit/s" if short else text)


def with_prefix(prefix: str, unit: Unit) -> Unit | None:
    """Return what the "M" of "155M" stands for in a column of bit/s or of GB."""
    match = _DATA.fullmatch(unit.name)
    if not match or prefix.casefold() not in _PREFIXES:
        return None
    return parse_unit(prefix.upper() + unit.name[match.start("base") :])


def unit_factor(old: str, new: str) -> float | None:
    """Return what turns an amount of traffic in one unit into the other, or None if not known.

    Either may be a column's name that holds a unit. No unit at all counts as the other one.

    >>> unit_factor("Mbit/s", "Traffic (Gbps)"), unit_factor("Mbit/s", "GB")
    (0.001, None)
    """
    first, second = find_unit(old), find_unit(new)
    if first and second:
        return first.size / second.size if first.kind == second.kind else None
    old, new = (re.sub(r".*[(\[](.+)[)\]]$", r"\1", _plain(unit)) for unit in (old, new))
    return 1.0 if old.casefold() == new.casefold() or not old or not new else None


def _plain(text: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", text[:_LONGEST]).replace("_", " ").split())


def _is_bracketed(text: str, match: re.Match[str]) -> bool:
    return bool(re.search(r"[(\[][^)\]]*$", text[: match.start()]))


def _all(text: str, kind: str) -> Iterator[tuple[re.Match[str], Unit]]:
    for match in _NAMED.get(kind, _DATA).finditer(text):
        if kind not in _WORDS:
            unit = _data_unit(text, match)
        elif not re.match(_PER, text[match.end() :]):  # as in km/h
            name, size = _WORDS[kind].get(match["word"].casefold(), ("", 0))
            unit = Unit(name, kind, size) if name else None
        else:
            continue
        if unit and (scale := match["scale"]):
            unit = unit._replace(name=f"{scale} {unit.name}", size=float(scale) * unit.size)
        if unit:
            yield match, unit


def _data_unit(text: str, match: re.Match[str]) -> Unit | None:
    """Read bits or bytes, with any span of time that stands after them or elsewhere in `text`."""
    letters, base = match["prefix"] or "", match["base"]
    rest = f"{text[: match.start()]} {text[match.end() :]}"
    is_rate = bool(match["second"] or match["ps"] or match["span"])
    is_apart = not rest.strip() or _is_bracketed(text, match)
    if base in "oO":  # French octets, unlike the words "go" and "to"
        if (
            not re.fullmatch("[kKMGT]o", letters + base)
            or text == "To"
            or not (is_rate or is_apart)
        ):
            return None
    elif len(base) == 1 and not letters and not is_rate and (rest.strip() or base != "B"):
        return None
    written = text[match.start("prefix" if letters else "base") : match.end()]
    over = match if match["span"] else None if is_rate else _OVER.search(rest)
    span, seconds = _SECONDS.get(over["span"].casefold(), ("", 0)) if over else ("s", is_rate)
    if over and over["count"]:
        span, seconds = over["count"] + span, int(over["count"]) * seconds
    symbol, bits = _BITS.get(base.casefold(), ("", 0))
    is_clear = True
    if base in "bB":
        symbol, bits, is_clear = _bits_or_bytes(written, letters, base, seconds == 1)
    prefix, size = _PREFIXES.get(letters.casefold(), ("", 1))
    if not bits:
        return None
    if " " in written or (over and over is not match):
        written = f"{prefix}{symbol}" + f"/{span}" * bool(seconds)
    kind = RATE if seconds else VOLUME
    # A sum of rates over each hour is no rate, nor is a period's volume that of all periods.
    if summed := re.search(" per hour$" if is_rate else " per period$", text[match.end() :]):
        kind += summed[0]
    return Unit(written, kind, size * bits / (seconds or 1), is_clear)


def _bits_or_bytes(written: str, prefix: str, b: str, each_second: bool) -> tuple[str, int, bool]:
    """Go by the case of the "b". Where all is in one case, speeds are bits and volumes bytes."""
    if written.isupper() and each_second:
        is_byte, is_clear = False, written.endswith("BPS")
    elif written.islower() and prefix != "k":
        is_byte, is_clear = not each_second, written.endswith("bps")
    elif written.islower():
        is_byte, is_clear = not each_second, each_second
    else:
        is_byte, is_clear = b == "B", True
    return ("B", 8, is_clear) if is_byte else ("bit", 1, is_clear)
