"""Units of traffic."""

import re

_PREFIXES = {"": 1.0, "k": 1e3, "m": 1e6, "g": 1e9, "t": 1e12}
_BITS = {"bit": 1, "bits": 1, "b": 1, "B": 8, "byte": 8, "bytes": 8, "Byte": 8, "Bytes": 8}
_DATA_UNIT = re.compile(rf"([kKmMgGtT]?)({'|'.join(_BITS)})(/s|ps)?")


def unit_factor(old: str, new: str) -> float | None:
    """Return what turns an amount in one unit into the other, or None if that is not known.

    A unit may stand in brackets at the end of a column's name.

    >>> unit_factor("Mbit/s", "Traffic (Gbps)"), unit_factor("Mbit/s", "GB")
    (0.001, None)
    """
    old, new = (re.sub(r".*[(\[](.+)[)\]]$", r"\1", unit.strip()) for unit in (old, new))
    if old == new or not old or not new:
        return 1.0
    first, second = _DATA_UNIT.fullmatch(old), _DATA_UNIT.fullmatch(new)
    if not first or not second or bool(first[3]) != bool(second[3]):
        return None
    one, other = (_PREFIXES[each[1].lower()] * _BITS[each[2]] for each in (first, second))
    return one / other
