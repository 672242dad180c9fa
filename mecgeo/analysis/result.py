"""What every answer that a scenario keeps has in common."""

from dataclasses import KW_ONLY, dataclass
from typing import TYPE_CHECKING, ClassVar

import pandas as pd

from mecgeo.network.network import Network
from mecgeo.network.settings import Settings

STOPPED = (
    "The search was stopped early, and this is the best that it had found. Running it again may "
    "give another answer, even with the same seed."
)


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
    stopped: bool = False
    """Whether a time limit or a stop cut the work short. What it calls proven still holds."""

    kind: ClassVar[str]
    """Its name in `Results`."""
    title: ClassVar[str]
    """What messages and headings call it."""

    if TYPE_CHECKING:

        @property
        def summary(self) -> str: ...

        @property
        def table(self) -> pd.DataFrame: ...

    def _cautioned(self, text: str) -> str:
        """A summary that first says so if the work was cut short."""
        return f"{STOPPED} {text}" if self.stopped else text

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {self.stale or self.summary}>"
