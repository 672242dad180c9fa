"""What every answer that a scenario keeps has in common."""

from dataclasses import KW_ONLY, dataclass
from typing import TYPE_CHECKING, ClassVar

import pandas as pd

from mecgeo.network.network import Network
from mecgeo.network.settings import Settings


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """An answer, with the network and the settings that it was made from.

    Each kind has a `summary` in words and a `table`. One that is about a plan also has that `plan`.
    """

    network: Network
    settings: Settings
    _: KW_ONLY
    ignores: tuple[str, ...] = ()
    """The settings that it does not depend on, or that its question set for itself."""
    stale: str = ""
    """Empty while it holds for its scenario. Otherwise a sentence on what has changed since."""

    kind: ClassVar[str]
    """Its name in `Results`."""
    title: ClassVar[str]
    """What messages and headings call it."""

    if TYPE_CHECKING:

        @property
        def summary(self) -> str: ...

        @property
        def table(self) -> pd.DataFrame: ...

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {self.stale or self.summary}>"
