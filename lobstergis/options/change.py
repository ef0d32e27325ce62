"""The settings that ask about another sea than the one that the model was fitted to."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from lobstergis.options.declare import setting
from lobstergis.options.kinds import Input, Kind, Number

LARGEST_WARMING = 15


class Years(Kind):
    """From 2012, "2019-2023" or range(2019, 2024)."""

    wanted = "a year, or a span such as 2019-2023"

    def parse(self, value: Any) -> tuple[int, ...]:
        if isinstance(value, Iterable) and not isinstance(value, str):
            years = tuple(year for part in value for year in self.parse(part))
        elif span := re.fullmatch(r"\s*(\d{4})(?:\.0)?\s*(?:[-–]\s*(\d{4})\s*)?", str(value)):
            years = tuple(range(int(span[1]), int(span[2] or span[1]) + 1))
        else:
            raise ValueError
        if not years or years != tuple(range(years[0], years[-1] + 1)):
            raise ValueError
        return years


@dataclass(frozen=True, kw_only=True)
class ChangeSettings:
    """An empty `year`, which no user can give, leaves the choice of years to `series`."""

    warming: Any = setting(
        Number(
            "C|FILE",
            -LARGEST_WARMING,
            LARGEST_WARMING,
            unit="degrees C",
            otherwise=Input("FILE", "grid"),
        ),
        "A change in temperature, or a raster of it.",
    )
    year: tuple[int, ...] | None = setting(
        Years("2012|2019-2023"),
        "A year, or a span of years. The surveys give 1970 to 2023; --history gives others.",
    )
    history: tuple[Any, ...] | None = setting(
        Input("FILES", "grid", repeatable=True),
        "An ocean model's archive of years. One file, a folder or a pattern; daily or monthly.",
    )
    baseline: tuple[int, ...] | None = setting(
        Years("2005-2024"),
        "The archive's years that stand for the usual sea.",
        unset="those it has from 2005 to 2024",
    )

    @property
    def change_flag(self) -> str:
        """The option that asks for a change, if any does."""
        if self.warming is not None:
            return "--warming"
        return "" if self.year is None else "--year"
