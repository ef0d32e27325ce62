"""A run's figures as files to print, and as pictures for its report."""

import base64
import io
from collections.abc import Iterator
from concurrent.futures import Executor, Future
from pathlib import Path
from typing import Any

from matplotlib import rc_context
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure
from PIL import Image

from lobstergis.report import charts, maps
from lobstergis.report.findings import Findings
from lobstergis.report.sheet import Sheet

_PRINT_DPI, _SCREEN_DPI = 300, 150
_PDF_PAGES = ("map", "map_regions")
_FILES = {
    "age_at_legal_size": "age_at_legal_size",
    "k_projected": "map_projected",
    "k_change": "map_change",
    "age_at_legal_size_projected": "age_at_legal_size_projected",
}
_SMALL_MAPS = {
    "local": ("local_effect", "local_share"),
    "seabed": ("temperature", "temperature_sd", "depth", "habitat", "salinity", "warming"),
}
_TYPE: dict[Any, Any] = {
    "pdf.fonttype": 42,  # Journals refuse the default, Type 3.
    "text.hinting": "no_hinting",  # It is slow, and does not show at these resolutions.
}


def save(figure: Figure, path: Path) -> None:
    """As a PNG fit to print."""
    with rc_context(_TYPE):
        _write_png(_rendered(figure, _PRINT_DPI), path)


def write_pictures(
    folder: Path, sheet: Sheet, findings: Findings, encoder: Executor
) -> dict[str, str]:
    """Write the maps' PNGs and map.pdf, and return every picture of the report as a data URI."""
    pictures: dict[str, Future[str]] = {}
    with rc_context(_TYPE), PdfPages(folder / "map.pdf", metadata={"CreationDate": None}) as pdf:
        for name, figure in _printed(sheet):
            picture = _rendered(figure, _PRINT_DPI)
            pictures[name] = encoder.submit(_saved, picture, folder / f"{name}.png")
            if name in _PDF_PAGES:
                pdf.savefig(figure, dpi=_PRINT_DPI)
        for name, figure in _for_the_report(sheet, findings):
            picture = _rendered(figure, _SCREEN_DPI)
            pictures[name] = encoder.submit(_encoded, picture, "png", compress_level=2)
    return {name: picture.result() for name, picture in pictures.items()}


def _printed(sheet: Sheet) -> Iterator[tuple[str, Figure]]:
    yield "map", maps.growth_map(sheet)
    for layer, name in _FILES.items():
        if sheet.has(layer):
            yield name, maps.plot(sheet, layer)
    if sheet.regions:
        yield "map_regions", maps.regional_map(sheet)
    if sheet.areas is not None:
        yield "areas", maps.area_map(sheet)


def _for_the_report(sheet: Sheet, findings: Findings) -> Iterator[tuple[str, Figure]]:
    for name, wanted in _SMALL_MAPS.items():
        if layers := list(filter(sheet.has, wanted)):
            yield name, maps.small_maps(sheet, layers)
    if variograms := findings.evidence["variograms"]:
        yield "variograms", charts.variogram_chart(variograms, sheet.say)
    yield "covariates", charts.covariate_chart(sheet, findings.model, findings.classes)
    yield "residuals", charts.residual_chart(sheet)


def _rendered(figure: Figure, dpi: int) -> Image.Image:
    """Drawn once, where `savefig` would draw twice."""
    figure.set_dpi(dpi)
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    return Image.frombytes("RGB", canvas.get_width_height(), canvas.buffer_rgba(), "raw", "RGBX")


def _write_png(picture: Image.Image, path: Path) -> None:
    picture.save(path, "png", dpi=(_PRINT_DPI, _PRINT_DPI), compress_level=2)


def _saved(picture: Image.Image, path: Path) -> str:
    _write_png(picture, path)
    # As PNG, these would take the page past what e-mail carries.
    return _encoded(picture, "jpeg", quality=80, subsampling=0)


def _encoded(picture: Image.Image, kind: str, **settings: Any) -> str:
    buffer = io.BytesIO()
    picture.save(buffer, kind, **settings)
    return f"data:image/{kind};base64,{base64.b64encode(buffer.getvalue()).decode()}"
