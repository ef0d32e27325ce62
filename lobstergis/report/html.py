"""report.html, and the maps that go beside it."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import jinja2
import numpy as np
import pandas as pd

from lobstergis.models import diagnostics, published
from lobstergis.report import charts, looks
from lobstergis.report.explorer import explorer
from lobstergis.report.findings import Findings
from lobstergis.report.pictures import write_pictures
from lobstergis.report.sheet import Sheet
from lobstergis.report.zone_cards import zone_cards
from lobstergis.version import __version__

_AGE = "age_at_legal_size"
_SMALL_MAPS = (
    "local_effect", "local_share", "habitat", "temperature", "temperature_sd", "depth", "salinity",
    "warming",
)  # fmt: skip


def write_report(folder: Path, sheet: Sheet, findings: Findings) -> None:
    """Write the maps' PNGs, map.pdf and report.html."""
    # Pictures are compressed beside this thread, which Matplotlib and NetCDF keep to.
    with ThreadPoolExecutor(1) as beside:
        pictures = write_pictures(folder, sheet, beside)
        template, told = _templates().get_template("report.html"), _told(sheet, findings)
        page = template.render(told, pictures={n: each.result() for n, each in pictures.items()})
    (folder / "report.html").write_text(page, encoding="utf-8")


def _told(sheet: Sheet, findings: Findings) -> dict[str, Any]:
    """The variables of templates/report.html, but for its pictures."""
    sites, areas = sheet.sites, sheet.areas
    tables = {
        "sites": sites,
        "coefficients": findings.coefficients,
        "validation": findings.validation,
        "depth_trials": findings.depth_trials,
        "areas": pd.DataFrame() if areas is None else areas[areas["sea_km2"] > 0],
        "latitude": diagnostics.latitude_regressions(sites),
        "correlations": diagnostics.correlations(sites),
        "inflation": diagnostics.inflation_factors(sites),
    }
    seen = sheet.view.holds(sheet.view.xy(sites["longitude"], sites["latitude"]))
    kinds = {"all": slice(None), "own": sheet.is_own, "seen": seen}
    return {
        **vars(findings),
        **{name: table.to_dict("records") for name, table in tables.items()},
        "sheet": sheet,
        "site_counts": {kind: sites["site"][rows].nunique() for kind, rows in kinds.items()},
        "has_published_sites": not sheet.is_own.all(),
        "assumes_depth": findings.options["site_depth"] != "zone"
        and np.any(pd.isna(sites.get("tagging_depth"))),
        "at_depth": _at_depth(sites["site_depth"]),
        "spread": list(_spread(sheet)),
        "explorer": explorer(sheet, findings),
        "cards": zone_cards(sheet, findings.options["buffer"]),
        "small": charts.small_maps(sheet, _SMALL_MAPS),
        "variogram_charts": charts.variogram_charts(findings.evidence["variograms"]),
        "covariate_charts": charts.covariate_charts(sheet, findings.model, findings.classes),
        "residual_charts": charts.residual_charts(sheet),
    }


def _at_depth(depths: pd.Series) -> str:
    """Where the sites' water was read, and so where the model was tested."""
    ends = dict.fromkeys(f"{depth:.0f}" for depth in (depths.min(), depths.max()))
    return f"at {' to '.join(ends)} m"


def _spread(sheet: Sheet) -> Iterator[dict[str, Any]]:
    """The median and the middle nine tenths of each answer, where lobsters live."""
    cells, sexes = sheet.cells(), sheet.sexes_of("k")

    def of(name: str) -> np.ndarray:
        return np.array([cells.values(name, sex)[~cells.thin] for sex in sexes])

    rows = {sheet.label(name): (of(name), form) for name, form in (("k", ".3f"), (_AGE, ".1f"))}
    if sheet.has("k_change"):
        # Changes, because a projection may cover other cells than the rows above.
        rows[sheet.label("k_change")] = of("k_change"), "+.4f"
        rows[f"Change in age (years), {sheet.change}"] = of(f"{_AGE}_projected") - of(_AGE), "+.1f"
    for title, (values, form) in rows.items():
        by_sex = [pd.Series(own).quantile([0.05, 0.5, 0.95]).tolist() for own in values]
        yield {"title": title, "form": form, "by_sex": by_sex}


def _templates() -> jinja2.Environment:
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader("lobstergis.report"),
        autoescape=True,
        optimized=False,  # It would take longer than the rendering.
        undefined=jinja2.StrictUndefined,
    )
    templates.globals |= {"published": published, "looks": looks, "version": __version__}
    templates.filters |= {"number": _number, "p_value": _p_value}
    return templates


def _number(value: Any, form: str = ".3g") -> str:
    return "" if value is None or pd.isna(value) else format(value, form).replace("-", "−")


def _p_value(value: float) -> str:
    return "< 0.001" if value < 0.001 else _number(value, ".3f")
