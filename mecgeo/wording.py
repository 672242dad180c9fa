"""Shares, amounts and notes in words, the same in messages, tables and charts."""

import math
from collections.abc import Iterable, Iterator
from decimal import Decimal
from itertools import groupby


def percent(share: float) -> str:
    """Write a result with one decimal, or with two digits if it is below 1%.

    >>> percent(0.5264), percent(0.0004), percent(1e-8), percent(0)
    ('52.6%', '0.04%', 'under 0.0001%', '0.0%')
    """
    if math.isinf(share):
        return "no limit"
    if 1e-11 < share < 1e-6:  # Anything less is rounding error.
        return "under 0.0001%"
    value = round(100 * share, 4) + 0.0
    return f"{value:.2g}%" if 0 < abs(value) < 1 else f"{value:,.1f}%"


def exact_percent(share: float) -> str:
    """Write a share that someone chose, as they would have typed it.

    >>> exact_percent(0.05), exact_percent(0.1225)
    ('5%', '12.25%')
    """
    return "no limit" if math.isinf(share) else f"{100 * share:.4g}%"


def number(value: float) -> str:
    """Write three significant digits, or all those before the decimal point.

    >>> number(7.816), number(9876.2), number(99.99), number(1.8769e12), number(-0.0)
    ('7.82', '9,876', '100', '1.877e12', '0')
    """
    if not math.isfinite(value):
        return "–" if math.isnan(value) else "∞" if value > 0 else "-∞"
    if abs(value) >= 1e10:  # A counter of bits has more digits than anyone can read.
        return f"{value:.4g}".replace("e+", "e")
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value + 0.0:.3g}"


def exact_number(value: float) -> str:
    """Write a number that someone chose, to ten digits and with no exponent.

    >>> exact_number(2500), exact_number(4e12), exact_number(1.5e-7)
    ('2,500', '4,000,000,000,000', '0.00000015')
    """
    return f"{Decimal(f'{value:.10g}'):,f}"


def quantity(value: float, unit: str) -> str:
    """Write a number with its unit, if it has one."""
    return f"{number(value)} {unit}".strip()


def by_file(notes: Iterable[str]) -> Iterator[str]:
    """Join the notes on each file into one.

    >>> [*by_file(["a.csv: ids are from x.", "a.csv: 3 cells.", "All is well."])]
    ['a.csv: ids are from x; 3 cells.', 'All is well.']
    """
    for file, own in groupby(notes, lambda note: note.partition(": ")[0]):
        joined, *rest = own
        for note in rest:
            joined = f"{joined.removesuffix('.')}; {note.removeprefix(f'{file}: ')}"
        yield joined
