"""The figures' words and numbers, in English or French."""

import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cache
from importlib.resources import files
from typing import Any

LANGUAGES = ("en", "fr")


@dataclass(frozen=True)
class Words:
    """Translates by french.toml, and by `own`, a figure's further phrases. Other text stays as is.

    >>> say = Words("fr", {"Year {year}": "Année {year}"})
    >>> say("Males"), say("Year {year}", year=2012), say.number(-0.05, ".2f")
    ('Mâles', 'Année 2012', '−0,05')
    """

    language: str = "en"
    own: Mapping[str, str] = field(default_factory=dict)

    def __call__(self, text: str, **values: object) -> str:
        if self.language == "fr":
            text = self.own.get(text) or _french().get(text, text)
        return text.format(**values) if values else text

    def number(self, value: float, form: str = "g") -> str:
        text = format(value, form).replace("-", "−")
        return text.replace(",", "\u202f").replace(".", ",") if self.language == "fr" else text

    def ticks(self, *axes: Any) -> None:
        """Give these Matplotlib axes, such as `ax.yaxis`, the language's decimal mark."""
        if self.language == "fr":
            for axis in axes:
                axis.set_major_formatter(lambda value, _: self.number(round(value, 10), "zg"))


@cache
def _french() -> dict[str, str]:
    return tomllib.loads((files("lobstergis.report") / "french.toml").read_text(encoding="utf-8"))
