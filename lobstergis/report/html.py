"""report.html, and the maps that go beside it."""

from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd

from lobstergis.models import diagnostics, published
from lobstergis.report.explorer import explorer
from lobstergis.report.findings import Findings
from lobstergis.report.pictures import write_pictures
from lobstergis.report.sheet import Sheet
from lobstergis.report.zone_cards import zone_cards
from lobstergis.version import __version__


def write_report(folder: Path, sheet: Sheet, findings: Findings) -> None:
    """Write the maps' PNGs, map.pdf and report.html."""
    sites = sheet.sites
    # Pictures are compressed beside this thread, which Matplotlib and NetCDF keep to.
    with ThreadPoolExecutor(1) as beside:
        pictures = write_pictures(folder, sheet, findings, beside)
    tables = {
        "sites": sites,
        "coefficients": findings.coefficients,
        "validation": findings.validation,
        "depth_trials": findings.depth_trials,
        "areas": pd.DataFrame() if sheet.areas is None else sheet.areas,
        "latitude": diagnostics.latitude_regressions(sites),
        "correlations": diagnostics.correlations(sites),
        "inflation": diagnostics.inflation_factors(sites),
    }
    page = (
        _templates()
        .get_template("report.html")
        .render(
            vars(findings) | {name: table.to_dict("records") for name, table in tables.items()},
            sheet=sheet,
            has_published_sites=not sheet.is_own.all(),
            pictures=pictures,
            explorer=explorer(sheet, findings.options["resolution"]),
            cards=zone_cards(sheet, findings.options["buffer"]),
            published=published,
            version=__version__,
        )
    )
    (folder / "report.html").write_text(page, encoding="utf-8")


def _templates() -> jinja2.Environment:
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader("lobstergis.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
    )
    templates.filters |= {"number": _number, "p_value": _p_value}
    return templates


def _number(value: Any, form: str = ".3g") -> str:
    return "" if value is None or pd.isna(value) else format(value, form).replace("-", "−")


def _p_value(value: float) -> str:
    return "< 0.001" if value < 0.001 else _number(value, ".3f")
