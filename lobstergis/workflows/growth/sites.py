"""The sites of a map, estimated from tag records."""

import pandas as pd

from lobstergis.errors import InputError, warn
from lobstergis.io.records.sites import read_sites
from lobstergis.options.settings import TAG_SETTINGS
from lobstergis.progress import Progress
from lobstergis.study.settings import Settings
from lobstergis.workflows.growth.estimate import estimate_growth


def sites_from_tags(
    settings: Settings, progress: Progress
) -> tuple[pd.DataFrame, dict[str, pd.DataFrame]]:
    """Fixed-Linf k by site and sex, and the tables that the run keeps, by file name."""
    options = settings.options()
    given = {name: options[name] for name in ("linf", *TAG_SETTINGS) if options[name] is not None}
    growth = estimate_growth(
        settings.tags, table_options=settings.table_options, progress=progress, **given
    )
    table = growth.table
    for name in ("latitude", "longitude", "sex"):
        if name not in table:
            raise InputError(
                f"The tag records have no {name}, so their k cannot be mapped. Add that column, or "
                f"say which one holds it: --column {name}=NAME."
            )
    if "site" not in table:
        warn("The tag records have no site column, so they count as one site, named Tags.")
        table = table.assign(site="Tags")
    unplaced = table["k"].notna() & table[["latitude", "longitude"]].isna().any(axis=1)
    if unplaced.any():
        raise InputError(
            f"No tag record of {', '.join(table['site'][unplaced].unique())} has a position. Give "
            "the latitude and longitude on at least one row of each site."
        )
    table.attrs["ours"] = True
    return read_sites(table), {"growth.csv": table, "growth_excluded.csv": growth.excluded}
