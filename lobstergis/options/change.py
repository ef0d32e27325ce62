"""The settings that ask about another sea than the one that the model was fitted to."""

from dataclasses import dataclass
from typing import Any

from lobstergis.options.declare import setting
from lobstergis.options.kinds import Input, Number

LARGEST_WARMING = 15


@dataclass(frozen=True, kw_only=True)
class ChangeSettings:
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

    @property
    def change_flag(self) -> str:
        """The option that asks for a change, if any does."""
        return "" if self.warming is None else "--warming"
