"""The settings that turn k into ages."""

from dataclasses import dataclass

from lobstergis.options.declare import setting
from lobstergis.options.kinds import Choice, Number, Text
from lobstergis.species import LEGAL_SIZE


@dataclass(frozen=True, kw_only=True)
class AgeSettings:
    legal_size: float | str = setting(
        Number("MM|COLUMN", 10, 1000, what="a length", unit="mm", otherwise=Text("COLUMN")),
        "Legal size, or a column of the areas that holds it.",
        LEGAL_SIZE,
    )
    age_model: str = setting(
        Choice("stages|curve"),
        "Age with a slower juvenile stage, or by the growth curve alone.",
        unset="stages; curve for the published method",
    )

    @property
    def needs_areas(self) -> bool:
        """Whether some size is a column of the areas."""
        return isinstance(self.legal_size, str)
