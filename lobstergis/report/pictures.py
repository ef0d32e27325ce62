"""A run's figures as files to print, and as pictures for its report."""

import base64
import gc
import io
from collections.abc import Iterator
from concurrent.futures import Executor, Future
from pathlib import Path
from typing import Any

from matplotlib import rc_context
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure
from matplotlib.text import Text
from PIL import Image

from lobstergis.report import maps
from lobstergis.report.sheet import Sheet

_DPI = 300
_PDF_PAGES = ("map", "map_regions")
_FILES = {
    "age_at_legal_size": "age_at_legal_size",
    "k_projected": "map_projected",
    "k_change": "map_change",
    "age_at_legal_size_projected": "age_at_legal_size_projected",
}
_TYPE: dict[Any, Any] = {
    "pdf.fonttype": 42,  # Journals refuse the default, Type 3.
    "pdf.compression": 3,
    "text.hinting": "no_hinting",  # It is slow, and does not show at these resolutions.
}


def save(figure: Figure, path: Path) -> None:
    """As a PNG fit to print."""
    with rc_context(_TYPE):
        _write_png(_rendered(figure), path)


def write_pictures(folder: Path, sheet: Sheet, encoder: Executor) -> dict[str, Future[str]]:
    """Write the maps' PNGs and map.pdf. Each future gives a picture for the report."""
    pictures = {}
    with rc_context(_TYPE), PdfPages(folder / "map.pdf", metadata={"CreationDate": None}) as pdf:
        for name, figure in _figures(sheet):
            pictures[name] = encoder.submit(_saved, _rendered(figure), folder / f"{name}.png")
            if name in _PDF_PAGES:
                # A ligature would embed the font again. Matplotlib 3.10 makes none.
                for text in figure.findobj(Text):
                    if hasattr(text, "set_fontfeatures"):
                        text.set_fontfeatures(["-liga"])
                pdf.savefig(figure, dpi=_DPI)
            del figure
            gc.collect(1)  # A figure's parts hold each other, and so its large canvas.
    return pictures


def data_uri(picture: Image.Image, kind: str, **settings: Any) -> str:
    buffer = io.BytesIO()
    picture.save(buffer, kind, **settings)
    return f"data:image/{kind};base64,{base64.b64encode(buffer.getvalue()).decode()}"


def _figures(sheet: Sheet) -> Iterator[tuple[str, Figure]]:
    yield "map", maps.growth_map(sheet)
    if sheet.regions:
        yield "map_regions", maps.regional_map(sheet)
    for layer, name in _FILES.items():
        if sheet.has(layer):
            yield name, maps.plot(sheet, layer)
    if sheet.areas is not None:
        yield "areas", maps.area_map(sheet)


def _rendered(figure: Figure) -> Image.Image:
    """Drawn once, where `savefig` would draw twice."""
    figure.set_dpi(_DPI)
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    return Image.frombytes("RGB", canvas.get_width_height(), canvas.buffer_rgba(), "raw", "RGBX")


def _write_png(picture: Image.Image, path: Path) -> None:
    picture.save(path, "png", dpi=(_DPI, _DPI), compress_level=1)


def _saved(picture: Image.Image, path: Path) -> str:
    _write_png(picture, path)
    # As PNG, these would take the page past what e-mail carries.
    return data_uri(picture, "jpeg", quality=80, subsampling=0)
