"""How a file is read, shown without running a job. Each reader is loaded only if it is needed."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from lobstergis.accounts import Account, noting_accounts
from lobstergis.errors import noting_warnings, warn
from lobstergis.io.tables.options import OptionsLike, reading_tables
from lobstergis.options.tables import CHECK
from lobstergis.species import LEGAL_SIZE

_GRIDS = ("temperature", "salinity", "depth")
_TAKEN_BY = {
    "recaptures": ("tags",),
    "time_unit": ("tags",),
    "area_label": ("areas",),
    "bounds": _GRIDS,
    "grid_crs": _GRIDS,
    "bathymetry_positive": ("depth",),
}
_FIRST_ROWS = 8


@dataclass(frozen=True, repr=False, eq=False)
class Checked:
    """The `accounts` of what was read, the `table` as understood, and the `warnings` it drew."""

    accounts: tuple[Account, ...]
    table: pd.DataFrame
    warnings: tuple[str, ...]

    def __repr__(self) -> str:
        first = self.table.head(_FIRST_ROWS)
        rows = first.to_string(index=False, na_rep="", float_format="{:.8g}".format)
        title = f"As understood ({len(first)} of {len(self.table):,} rows):"
        return "\n\n".join([*map(str, self.accounts), f"{title}\n{rows}"])


@CHECK.documents
def check(
    file: Any,
    kind: str,
    *,
    recaptures: Any = None,
    time_unit: str | None = None,
    area_label: str | None = None,
    bounds: Any = None,
    grid_crs: Any = None,
    bathymetry_positive: str | None = None,
    table_options: OptionsLike = None,
) -> Checked:
    """Read a file as a job would, and say which column became what and which rows were left out.

    Returns:
        Its `accounts`, its `table` as understood, and the `warnings`. Print it to see them.

    >>> sample = pd.DataFrame({"Lieu": "Alma", "Sexe": "F", "Lat": [45.6], "Long": -65, "K": 0.05})
    >>> check(sample, "sites").table.iloc[0].tolist()[:2]
    ['Alma', 'female']
    """
    given = CHECK.check(
        kind=kind, recaptures=recaptures, time_unit=time_unit, area_label=area_label, bounds=bounds,
        grid_crs=grid_crs, bathymetry_positive=bathymetry_positive,
    )  # fmt: skip
    kind = given["kind"]
    with noting_warnings() as warned, noting_accounts(alone=True) as accounts:
        for name, kinds in _TAKEN_BY.items():
            if given[name] is not None and kind not in kinds:
                warn(f"{CHECK.parameters[name].flag} was not used: it has no bearing on {kind}.")
        with reading_tables(table_options):
            table = _grid(file, given) if kind in _GRIDS else _table(file, given, table_options)
    return Checked(tuple(accounts), table, tuple(warned))


def _table(file: Any, given: dict[str, Any], options: OptionsLike) -> pd.DataFrame:
    match given["kind"]:
        case "sites":
            from lobstergis.io.records.sites import read_sites

            return read_sites(file, options=options)
        case "tags":
            from lobstergis.io.records.tags import read_tags

            own = {name: given[name] for name in ("recaptures", "time_unit")}
            return read_tags(file, options=options, **own)
        case "observations":
            from lobstergis.io.records.observations import read_observations

            return read_observations(file, options=options)
        case "lengths":
            from lobstergis.io.records.lengths import read_lengths

            sample = read_lengths(file, options=options)
            bins = {"lower": sample.edges[:-1], "upper": sample.edges[1:], "count": sample.counts}
            return pd.DataFrame(bins)
        case "series":
            from lobstergis.io.records.yearly_series import read_yearly_series, series_in

            series = read_yearly_series(series_in(file, options), options=options).values()
            return pd.concat([one.values for one in series], axis=1).sort_index().reset_index()
        case "mark-recapture":
            from lobstergis.io.records.mark_recapture import read_mark_recapture

            return read_mark_recapture(file, options=options)
        case "points":
            from lobstergis.study.points import Points

            return Points.read(file, None, options).places
        case _:
            from lobstergis.io.polygons.areas import read_areas

            areas = read_areas(file, given["area_label"], LEGAL_SIZE, options)
            edges = areas.bounds.set_axis(["west", "south", "east", "north"], axis=1)
            return pd.DataFrame(areas[["area", "polygons"]]).join(edges.round(4))


def _grid(file: Any, given: dict[str, Any]) -> pd.DataFrame:
    from lobstergis.io.grids.atlas import read_atlas
    from lobstergis.io.grids.bathymetry import read_bathymetry
    from lobstergis.io.grids.sample import sample_bounds, warn_if_far_from_atlas

    kind, crs = given["kind"], given["grid_crs"]
    bounds = given["bounds"] or sample_bounds(file, kind, crs)
    if kind == "depth":
        grid = read_bathymetry([file], bounds, positive=given["bathymetry_positive"], crs=crs)[0]
    else:
        grid = read_atlas([file], kind, bounds, crs=crs, first_layer=True)
    if kind == "temperature":
        warn_if_far_from_atlas(grid)
    if grid.attrs.get("seabed"):
        grid = grid.squeeze("depth", drop=True)
    every = {axis: max(1, size // 10) for axis, size in grid.sizes.items()}
    return grid.thin(every).to_series().dropna().rename(kind).reset_index()
