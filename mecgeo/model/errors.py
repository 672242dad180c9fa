"""The errors that a user can cause, and how their messages list and count things."""

from collections.abc import Iterable
from typing import Any


class MecgeoError(ValueError):
    """Bad input or settings. The message names the cause and the remedy."""

    plan: Any = None
    """Where `improve` cannot mend every broken rule: the `Plan` that mends the most."""


class ImpossibleRulesError(MecgeoError):
    """It is proven that no plan keeps all the rules."""


class NoPlanFoundError(MecgeoError):
    """The search found no plan that keeps all the rules, though one may exist."""


class OutOfTimeError(NoPlanFoundError):
    """A time limit or a stop ended the search before it had any plan that keeps the rules."""


def listing(items: Iterable[object], most: int = 5) -> str:
    """Join the first few items for a message.

    >>> listing(range(8), most=3)
    '0, 1, 2 and 5 more'
    """
    names = [str(item) for item in items]
    shown = ", ".join(names[:most])
    return shown if len(names) <= most else f"{shown} and {len(names) - most:,} more"


def counted(count: int, noun: str) -> str:
    """Write a count with its noun.

    >>> counted(1, "server"), counted(1200, "cell")
    ('1 server', '1,200 cells')
    """
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
