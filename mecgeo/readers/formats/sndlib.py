"""SNDlib's native text: sections of nodes, links and demands, with one record to a line."""

import re

from mecgeo.model import MecgeoError
from mecgeo.readers import limits
from mecgeo.readers.errors import quoted
from mecgeo.readers.formats.graphs import Graph, Record

_START = re.compile(r"(?>(?:\s++|#.*+)*)(?:\?SNDlib native format|(?:META|NODES)\s*+\(\s*?\n)")
_FORMS = {
    "META": (r"(\S+) = ?(.*)", "key = value"),
    "NODES": (r"(\S+)(?: \( (?:(\S+) (\S+) )?\))?", "id ( longitude latitude )"),
    "LINKS": (r"(\S+) \( (\S+) (\S+) \)(?: ([^\s(]+).*)?", "id ( source target ) capacity ..."),
    "DEMANDS": (r"(\S+) \( (\S+) (\S+) \) \S+ (\S+).*", "id ( source target ) unit value limit"),
}
_UNIT = re.compile(r"([KMGT]?)BITPERSEC")


def is_sndlib(text: str) -> bool:
    """Whether text begins with SNDlib's header, or with its first section."""
    return bool(_START.match(text, 0, 20_000))


def sndlib_graph(name: str, text: str) -> Graph:
    """Return the network. A link's capacity is what is installed, and not what could be bought."""
    limits.check_links(name, text.count("\n") // 2)
    rows = _sections(name, text)
    speed = _UNIT.fullmatch(next((value for key, value in rows["META"] if key == "unit"), ""))
    unit = f"{speed[1].replace('K', 'k')}bit/s" if speed else ""
    links: list[Record] = [
        {"id": link, "source": source, "target": target}
        | ({f"capacity {unit}": capacity} if (capacity or "").strip("0.") else {})
        for link, source, target, capacity in rows["LINKS"]
    ]
    return Graph(
        [{"id": node, "longitude": x, "latitude": y} for node, x, y in rows["NODES"]],
        links,
        [{"origin": a, "destination": b, unit or "demand": n} for _, a, b, n in rows["DEMANDS"]],
        typed=False,
    )


def _sections(name: str, text: str) -> dict[str, list[tuple[str, ...]]]:
    """Other sections, such as the admissible paths, are passed over by counting brackets."""
    found: dict[str, list[tuple[str, ...]]] = {section: [] for section in _FORMS}
    section, depth = "", 0
    for number, written in enumerate(text.splitlines(), 1):
        words = written.partition("#")[0].replace("(", " ( ").replace(")", " ) ").split()
        if not words or words[0].startswith("?"):
            continue
        line, form = " ".join(words), None
        if not depth:
            section, form = words[0], None if words[1:2] == ["("] else "SECTION ("
        elif section in _FORMS and line != ")":
            match = re.fullmatch(_FORMS[section][0], line)
            found[section] += [match.groups()] if match else []
            form = None if match or section == "META" else _FORMS[section][1]
        depth += words.count("(") - words.count(")")
        if form or depth < 0:
            raise MecgeoError(
                f"{name}, line {number:,}: {quoted(written.strip())} should have SNDlib's form "
                f"{quoted(form or 'SECTION (')}. Correct it, or download the file again."
            )
    if depth:
        raise MecgeoError(f"{name} ends within its section {quoted(section)}. Download it again.")
    return found
