"""Shares as the sentences of this layer give them."""


def percent(share: float) -> str:
    """Write a share with at most one decimal.

    >>> percent(0.5), percent(0.5264), percent(0.0002)
    ('50%', '52.6%', 'under 0.1%')
    """
    if 1e-9 < share < 0.0005:
        return "under 0.1%"
    return f"{100 * share:.1f}".removesuffix(".0") + "%"
