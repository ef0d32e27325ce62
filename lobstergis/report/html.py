"""report.html, and the maps that go beside it."""

import json
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd

from lobstergis.models import diagnostics, published
from lobstergis.report.explorer import explorer
from lobstergis.report.findings import Findings
from lobstergis.report.maps import RunMaps
from lobstergis.report.pictures import write_pictures
from lobstergis.report.regions import choose_regions
from lobstergis.report.zone_cards import zone_cards
from lobstergis.version import __version__


def write_report(folder: Path, findings: Findings, warnings: list[str]) -> None:
    """Write the maps and report.html, and add the run's warnings and regions to summary.json."""
    maps, sites = RunMaps(folder), findings.sites
    maps.regions = choose_regions(maps)
    # Matplotlib keeps to this thread. Reading and compressing go on beside it.
    with ThreadPoolExecutor(1) as beside:
        drawn_by_page = beside.submit(_drawn_by_page, folder, findings, maps.regions)
        pictures = write_pictures(maps, findings, beside)

    summary = maps.summary | {"warnings": list(warnings), "regions": maps.regions}
    (folder / "summary.json").write_text(json.dumps(summary, indent=1), encoding="utf-8")
    tables = {
        "sites": sites,
        "coefficients": findings.coefficients,
        "validation": findings.validation,
        "depth_trials": findings.depth_trials,
        "areas": pd.DataFrame() if findings.areas is None else findings.areas,
        "latitude": diagnostics.latitude_regressions(sites),
        "correlations": diagnostics.correlations(sites),
        "inflation": diagnostics.inflation_factors(sites),
    }
    page = (
        _templates()
        .get_template("report.html")
        .render(
            vars(findings) | {name: table.to_dict("records") for name, table in tables.items()},
            summary=summary,
            pictures=pictures,
            **drawn_by_page.result(),
            published=published,
            version=__version__,
        )
    )
    (folder / "report.html").write_text(page, encoding="utf-8")


def _drawn_by_page(folder: Path, findings: Findings, regions: list[dict]) -> dict[str, Any]:
    maps, options = RunMaps(folder), findings.options  # Threads cannot share its shapes.
    maps.regions = regions
    return {
        "explorer": explorer(maps, findings.sites.copy(), findings.areas, options["resolution"]),
        "cards": zone_cards(folder, findings.zones, options["buffer"]),
    }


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
