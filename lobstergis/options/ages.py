"""The settings that turn k into ages."""

from dataclasses import dataclass, replace

from lobstergis.options.declare import setting
from lobstergis.options.kinds import Choice, Number, Text
from lobstergis.species import LEGAL_SIZE

MATURITY = Number("MM", 50, 130, what="a carapace length", unit="mm")


@dataclass(frozen=True, kw_only=True)
class AgeSettings:
    legal_size: float | str = setting(
        Number("MM|COLUMN", 10, 1000, what="a length", unit="mm", otherwise=Text("COLUMN")),
        "Legal size, or a column of the areas that holds it.",
        LEGAL_SIZE,
    )
    age_model: str = setting(
        Choice("stages|curve|moults"),
        "How k gives ages. By the local moults; on the curve with a slower juvenile stage; or on "
        "the curve alone.",
        unset="moults; curve for the published method",
    )
    maturity: float | str | None = setting(
        replace(MATURITY, metavar="MM|COLUMN", otherwise=Text("COLUMN")),
        "Length at which half of females are mature, or a column of the areas that holds it.",
        unset="the nearest published",
    )

    @property
    def needs_areas(self) -> bool:
        """Whether some size is a column of the areas."""
        return isinstance(self.legal_size, str) or isinstance(self.maturity, str)
