"""What every figure shares: colours, type sizes and the handling of users' text."""

from functools import cache
from io import BytesIO
from typing import Any

from matplotlib import font_manager, rcParams
from matplotlib.figure import Figure

from lobstergis.errors import warn
from lobstergis.report.looks import INK, SEX_COLOURS

__all__ = ["INK", "MUTED", "SEX_COLOURS", "literal", "new_figure", "tidy"]
MUTED = "#8a8a8a"


class _ShownFigure(Figure):
    """A notebook draws a plain Figure only once pyplot has been used."""

    def _repr_png_(self) -> bytes:
        picture = BytesIO()
        self.savefig(picture, format="png")
        return picture.getvalue()


def new_figure(width: float, height: float, layout: Any = "constrained") -> Figure:
    """A figure of this size in inches, apart from pyplot's global state."""
    return _ShownFigure(figsize=(width, height), layout=layout, facecolor="white")


def tidy(axes: Any) -> None:
    """Give a chart the project's plain look."""
    axes.spines[["top", "right"]].set_visible(False)
    axes.tick_params(labelsize=8, colors=INK)
    for label in (axes.xaxis.label, axes.yaxis.label, axes.title):
        label.set_fontsize(9)


def literal(text: object) -> str:
    """Users' text as a label that Matplotlib can draw, and will not read as mathematics."""
    label = str(text).replace("$", r"\$")
    if label.isascii():
        return label
    drawable = _letters(tuple(rcParams["font.family"]))
    shown = "".join(letter if ord(letter) in drawable else "□" for letter in label)
    if shown != label:
        warn("The figures' font lacks some letters of your names, and shows boxes for them.")
    return shown


@cache
def _letters(families: tuple[str, ...]) -> set[int]:
    fonts = (font_manager.findfont(font_manager.FontProperties(family=[name])) for name in families)
    return {ord("\n")}.union(*(font_manager.get_font(font).get_charmap() for font in fonts))
