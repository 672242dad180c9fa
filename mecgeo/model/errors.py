"""The errors that a user can cause."""

from collections.abc import Iterable


class MecgeoError(ValueError):
    """Bad input or settings. The message names the cause and the remedy."""


class ImpossibleRulesError(MecgeoError):
    """It is proven that no plan keeps all the rules."""


class NoPlanFoundError(MecgeoError):
    """The search found no plan that keeps all the rules, though one may exist."""


def listing(items: Iterable[object], most: int = 5) -> str:
    """Join the first few items for a message.

    >>> listing(range(8), most=3)
    '0, 1, 2 and 5 more'
    """
    names = [str(item) for item in items]
    shown = ", ".join(names[:most])
    return shown if len(names) <= most else f"{shown} and {len(names) - most:,} more"
