"""A number that is typed into a form, read as one in a file is."""

import math
import re
from dataclasses import dataclass

import pandas as pd

from mecgeo.model import MecgeoError
from mecgeo.readers.errors import quoted
from mecgeo.readers.values.numbers import to_numbers
from mecgeo.readers.values.table import TEXT, Table

_POINT_MAY_GROUP = re.compile(r"[1-9]\d{0,2}\.\d{3}")


@dataclass(frozen=True)
class Field:
    """What a field takes. An empty one has no number."""

    label: str
    least: float = 0.0
    most: float = math.inf
    whole: bool = False
    percent: bool = False
    """Whether 20 is typed for a share of 0.2. The limits are in what is typed."""
    money: bool = False
    """Money has no three decimals, so 1.234 is as unclear there as 15.000 is anywhere."""

    def text(self, value: float | None) -> str:
        """Write a value so that it reads back as the same."""
        if value is None or math.isinf(value):
            return ""
        text = f"{value * (100 if self.percent else 1):.12g}"
        return text + "0" * self._is_unclear(text)

    def read(self, typed: str) -> float | None:
        """Return the number, or say what is wrong with it.

        >>> [Field("Price").read(each) for each in ("0,9", "15,000", "1 250,5", "1.234", " ")]
        [0.9, 15000.0, 1250.5, 1.234, None]
        """
        if not (text := typed.removesuffix("%" * self.percent).strip()):
            return None
        said = f"“{self.label}” is {quoted(typed)}"
        if self._is_unclear(text):
            many, few = text.replace(".", ""), self.text(float(text) / (100 if self.percent else 1))
            raise MecgeoError(f"{said}, which could mean {many} or {few}. Type one of those.")
        table = Table("", "", pd.DataFrame({"": pd.array([text], dtype=TEXT)}), delimiter=",")
        value = float(to_numbers(table, "")[0])
        if (
            not (self.least <= value <= self.most and math.isfinite(value))
            or self.whole * value % 1
        ):
            limit = "or more" if math.isinf(self.most) else f"to {self.most:,g}"
            raise MecgeoError(
                f"{said}. Type a {'whole ' * self.whole}number "
                f"{'of' if math.isinf(self.most) else 'from'} {self.least:g} {limit}, with no unit."
            )
        return int(value) if self.whole else value / (100 if self.percent else 1)

    def _is_unclear(self, text: str) -> bool:
        return bool(_POINT_MAY_GROUP.fullmatch(text)) and (self.money or text.endswith("0"))
