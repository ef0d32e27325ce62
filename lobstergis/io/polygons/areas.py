"""Management areas: labelled polygons, each with its legal size."""

from typing import Any

import geopandas as gpd
import pandas as pd
import shapely

from lobstergis.errors import InputError, warn
from lobstergis.io.polygons.shapes import open_polygons
from lobstergis.io.polygons.vertices import FISHERY_COLUMNS, USUAL_LABELS
from lobstergis.io.tables.options import OptionsLike
from lobstergis.io.tables.values import key, listed


def read_areas(
    source: Any,
    label: str | None,
    legal_size: float | str,
    options: OptionsLike = None,
    *,
    maturity: float | str | None = None,
) -> gpd.GeoDataFrame:
    """area, polygons, legal_size, maturity if it is given, and geometry.

    A size is a number of mm or a column's name. Polygons with one value in the column `label`
    become one area. With no `label`, none do.
    """
    with open_polygons(source, "areas", options) as layer:
        frame = layer.polygons().reset_index(drop=True)
    attributes = pd.DataFrame(frame.drop(columns=frame.geometry.name))
    labels = _guessed_labels(attributes) if label is None else _chosen_labels(attributes, label)
    parts = frame.geometry.groupby(labels.rename("area"), sort=False)
    areas = parts.size().to_frame("polygons")
    for name, size in {"legal_size": legal_size, "maturity": maturity}.items():
        if size is not None:
            areas[name] = _sizes(attributes, labels, size, name) if isinstance(size, str) else size
    shapes = [shapely.union_all(own.to_numpy()) for _, own in parts]
    roles = {"area": labels.name, "legal_size": legal_size, "maturity": maturity}
    used = {role: name for role, name in roles.items() if isinstance(name, str)}
    layer.tell(
        "areas",
        frame,
        areas=f"{len(areas):,} ({listed(areas.index, 8)})",
        columns=", ".join(f"{role} from {name!r}" for role, name in used.items()),
        not_used=listed([n for n in attributes if key(str(n)) not in map(key, used.values())], 60),
    )
    return gpd.GeoDataFrame(areas.reset_index(), geometry=shapes, crs=4326)


def _sizes(attributes: pd.DataFrame, labels: pd.Series, column: str, name: str) -> pd.Series:
    given = attributes[_column(attributes, column, "--" + name.replace("_", "-"))]
    sizes = pd.to_numeric(given.astype(str).str.replace(",", "."), errors="coerce")
    what = "legal size" if name == "legal_size" else f"{name} size"
    if (bad := ~sizes.between(10, 1000)).any():
        raise InputError(
            f"Area {labels[bad.idxmax()]!r} has {column} = {given[bad.idxmax()]}. Give every area "
            f"its {what} in mm, such as 82.5."
        )
    if (mixed := sizes.groupby(labels).nunique() > 1).any():
        raise InputError(
            f"The polygons labelled {mixed.idxmax()!r} have different {what}s. Give them one "
            "size, or different labels."
        )
    return sizes.groupby(labels).first()


def _chosen_labels(attributes: pd.DataFrame, label: str) -> pd.Series:
    labels = _texts(attributes[_column(attributes, label, "--area-label")])
    for name in attributes:
        mixed = attributes[name].groupby(labels).nunique() > 1
        if key(str(name)) in FISHERY_COLUMNS and mixed.any():
            warn(
                f"--area-label {label} joins polygons that differ in {name!r}, as one area each: "
                f"{listed(mixed.index[mixed])}. To keep them apart, leave out --area-label."
            )
    return labels


def _guessed_labels(attributes: pd.DataFrame) -> pd.Series:
    """A different label for each feature."""
    numbered = _texts(pd.Series(None, attributes.index))
    # A column of fractions named "area" is a size, not a name.
    names = {str(n).lower(): n for n in attributes if not _is_measure(attributes[n])}
    usual = [names[name] for name in USUAL_LABELS if name in names]
    usual = usual or [names[name] for name in ("pid", "polygon") if name in names]
    candidates = usual or list(names.values())
    if len(candidates) > 1:
        taken = f"labelled by the column {usual[0]!r}" if usual else "numbered"
        choices = ", ".join(map(str, candidates))
        warn(f"The areas are {taken}. Choose with --area-label: {choices}.")
    if not usual and len(candidates) != 1:
        return numbered
    labels = _texts(attributes[candidates[0]])
    if not (repeated := labels.duplicated(keep=False)).any():
        return labels
    telling = sorted(names.values(), key=lambda name: key(str(name)) not in FISHERY_COLUMNS)
    tried = (
        labels.mask(repeated, labels + " (" + notes + ")")
        for notes in [*(_texts(attributes[name]) for name in telling), numbered]
    )
    distinct = next((each for each in tried if each.is_unique), numbered)
    warn(
        f"Several polygons have the same {candidates[0]!r}, and were kept apart as "
        f"{listed(distinct[repeated], 4)}. If they are parts of one area, join them with "
        f"--area-label {candidates[0]}."
    )
    return distinct.rename(candidates[0])


def _texts(values: pd.Series) -> pd.Series:
    """Each value as text, and the feature's number where there is none."""
    texts = ["" if pd.isna(v) else f"{v:.15g}" if isinstance(v, float) else str(v) for v in values]
    filled = [text.strip() or f"feature {number}" for number, text in enumerate(texts, 1)]
    return pd.Series(filled, values.index, name=values.name)


def _is_measure(values: pd.Series) -> bool:
    return values.dtype.kind == "f" and bool((values.dropna() % 1 != 0).any())


def _column(attributes: pd.DataFrame, name: str, flag: str) -> str:
    for column in sorted(attributes, key=lambda column: column != name):
        if str(column).lower() == name.lower():
            return column
    raise InputError(
        f"{flag} names the column {name!r}, which the areas lack. They have: "
        f"{', '.join(map(str, attributes)) or 'no columns'}."
    )
