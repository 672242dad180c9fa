"""What columns are usually called. Names are compared as `simple` spells them.

The names themselves, in each language, are in column_names.toml.
"""

import re
import tomllib
import unicodedata
from functools import lru_cache
from importlib.resources import files

_UNSPACED = "\u3040-\u30ff\u3400-\u9fff\uac00-\ud7a3"
"""Chinese, Japanese and Korean letters, in which a name has no spaces between its words."""
_WORD = re.compile(rf"[{_UNSPACED}]+|[^\W_{_UNSPACED}]+")
_STROKES = str.maketrans("łıøđ", "liod")


def _words(name: str) -> list[str]:
    text = unicodedata.normalize("NFKD", name)
    text = "".join(each for each in text if not unicodedata.combining(each))
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFC", text))
    return _WORD.findall(text.casefold().translate(_STROKES))


def _load() -> dict[str, dict[str, list[str]]]:
    text = files(__package__).joinpath("column_names.toml").read_text(encoding="utf-8")
    return {
        meaning: {key: ["".join(_words(n)) for n in line.split()] for key, line in lines.items()}
        for meaning, lines in tomllib.loads(text).items()
    }


_BY_LANGUAGE = _load()
USUAL = {
    meaning: tuple(dict.fromkeys(name for line in lines.values() for name in line))
    for meaning, lines in _BY_LANGUAGE.items()
}
"""The names of each meaning, the most usual first."""

ID = USUAL["id"]
SITE_ID = (*USUAL["site_id"], *ID)
NODE_ID = (*USUAL["node_id"], *ID)
LABEL = USUAL["label"]
ROW_NUMBER = USUAL["row_number"]

X = (*USUAL["longitude"], *USUAL["easting"])
Y = (*USUAL["latitude"], *USUAL["northing"])
GEOMETRY = USUAL["geometry"]
WEIGHT = USUAL["weight"]
POPULATION = USUAL["population"]

ORIGIN = USUAL["origin"]
DESTINATION = USUAL["destination"]
AMOUNT = USUAL["amount"]
TIME = USUAL["time"]
DISTANCE = USUAL["distance"]
SERVER = USUAL["server"]

FIXED = USUAL["fixed"]
FORBIDDEN = USUAL["forbidden"]
STATUS = USUAL["status"]
CAPACITY = USUAL["capacity"]

TOTAL = USUAL["total"]

HEADINGS = frozenset(
    name
    for group in (ID, SITE_ID, LABEL, X, Y, GEOMETRY, ORIGIN, DESTINATION, AMOUNT, TIME, DISTANCE)
    for name in group
    if len(name) > 1 or name in "xy"
)

_INNER = {
    name for group in USUAL.values() for name in group if re.fullmatch(f"[{_UNSPACED}]{{2,}}", name)
}
_INNER_WORD = re.compile(f"({'|'.join(sorted(_INNER, key=lambda name: (-len(name), name)))})")


@lru_cache(maxsize=4096)
def parts(name: str) -> tuple[str, ...]:
    """Split a column name into lower-case words; a script without spaces, at the usual names.

    >>> parts("startStation_ID (old)"), parts("基站经度WGS84")
    (('start', 'station', 'id', 'old'), ('基站', '经度', 'wgs84'))
    """
    return tuple(part for word in _words(name) for part in _INNER_WORD.split(word) if part)


def simple(name: str) -> str:
    """Spell a column name without case, accents, spaces or punctuation."""
    return "".join(parts(name))


def languages(name: str, *meanings: str) -> set[str]:
    """Return the languages that list a name under any of some meanings."""
    lines = (line for meaning in meanings for line in _BY_LANGUAGE[meaning].items())
    return {language for language, listed in lines if name in listed}


def named(columns: list[str], usual: tuple[str, ...]) -> list[str]:
    """Return the columns that bear a usual name, the most usual first."""
    found = [column for column in columns if simple(column) in usual]
    return sorted(found, key=lambda column: usual.index(simple(column)))


def resembling(columns: list[str], usual: tuple[str, ...]) -> list[str]:
    """Return the columns with a usual name, or else those with one among their words."""
    return named(columns, usual) or [
        column for column in columns if any(len(w) > 1 and w in usual for w in parts(column))
    ]


def is_id(column: str) -> bool:
    """Whether a column's name says that it holds ids."""
    if simple(column) in ROW_NUMBER:
        return False
    return simple(column) in SITE_ID or bool(set(USUAL["id_word"]) & set(parts(column)))
