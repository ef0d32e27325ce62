"""The table that `growth --method moult` writes, read back."""

import pandas as pd

from lobstergis.errors import InputError
from lobstergis.growth.schedule import ENDS, PARTS
from lobstergis.io.tables.columns.coordinates import warn_of_lost_positions
from lobstergis.io.tables.options import OptionsLike
from lobstergis.io.tables.table import Column, Schema, TableSource

SCHEDULE = (*(f"{end}_{part}" for end in ENDS for part in PARTS), "increment_sd")
_CHANCE = Column(within=(0, 1), wanted="a chance from 0 to 1")
_LENGTH = Column(within=(0.01, 1000), wanted="a length in mm")
_COLUMNS = {name: _CHANCE if "chance" in name else _LENGTH for name in SCHEDULE}
_COLUMNS |= {"site": Column("text"), "status": Column("text"), "sex": Column("sexes")}
_COLUMNS |= dict.fromkeys(["latitude", "longitude"], Column("angles"))
MOULT_FITS = Schema("moult fit", "moults", _COLUMNS, rows="animals")


def read_moult_fits(source: TableSource, options: OptionsLike = None) -> pd.DataFrame:
    """A row for each fit: its schedule, blank if it failed, and what labels and places it.

    Those are site, sex, status, latitude and longitude, each NaN where the table does not say.
    """
    with MOULT_FITS.open(source, options) as table:
        if missing := [name for name in SCHEDULE if name not in table]:
            raise InputError(
                f"{table.label} has no column {missing[0]}, so it holds no fitted moults. Give "
                "--moults the table of `growth --method moult`, in which a fit succeeded."
            )
        fits = table.typed(*SCHEDULE, "site", "status", "sex")
        if "latitude" in table and "longitude" in table:
            fits = fits.join(table.positions(strict=False))
            warn_of_lost_positions(table, fits["latitude"])
        for name in SCHEDULE:
            lacking = fits[name].isna() & fits[list(SCHEDULE)].notna().any(axis=1)
            table.reject(lacking, name, f"is not {_COLUMNS[name].wanted}")
        unordered = fits["large_length"] <= fits["small_length"]
        table.reject(unordered, "large_length", "is not above small_length")
    return fits.reindex(columns=list(_COLUMNS))
