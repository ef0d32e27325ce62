"""A column of sexes, in words or in codes."""

import pandas as pd

from lobstergis.errors import warn
from lobstergis.io.tables.frame import Frame, parse_each
from lobstergis.io.tables.options import note_used, typed
from lobstergis.io.tables.sex_codes import EGG_CODES, parse_sex_codes, sex_in_words, sex_key
from lobstergis.io.tables.values import is_missing, listed

_USUAL = {"0": None, "1": "male", "2": "female", **dict.fromkeys(EGG_CODES, "female")}


def read_sexes(table: Frame, name: str = "sex", *, strict: bool = True) -> pd.Series:
    """A column as "male" and "female"; NaN for unsexed animals."""
    cells = table.cells(name)
    keys = {cell: sex_key(cell) for cell in cells.unique()}
    found, given = set(keys.values()), parse_sex_codes(table.options.sex_codes)
    if found & given.keys():
        note_used("sex_codes")
    _state_assumptions(table, name, found - given.keys())
    codes = _USUAL | given

    def parse(cell: str) -> str | None:
        return codes[keys[cell]] if keys[cell] in codes else sex_in_words(cell)

    parsed = parse_each(cells, parse)
    unknown = [cell for cell in keys if cell not in parsed and not is_missing(cell)]
    remedy = _remedy(table, f"{unknown[0][:30]}=female") if unknown else ""
    if unknown and not strict:
        table.warn(
            f"{table.header(name)} {', '.join(map(repr, unknown[:5]))} is no known "
            f"code, so {cells.isin(unknown).sum():,} row(s) count as unsexed. Say what each code "
            f"means (male, female or unknown), as in {remedy}."
        )
    problem = f"is not a sex. Write M or F, or say what the code means, as in {remedy}"
    table.reject(strict & cells.isin(unknown), name, problem)
    table.notes[name] = listed(f"{cell} is {sex or 'unsexed'}" for cell, sex in parsed.items())
    return cells.map({cell: sex for cell, sex in parsed.items() if sex}).rename(name)


def _state_assumptions(table: Frame, name: str, unmapped: set[str]) -> None:
    in_file = set(map(sex_key, table.whole.cells(name).unique()))
    if "0" in unmapped and "1" in in_file and "2" not in in_file:
        remedy = _remedy(table, "0=female" if table.options.sex_codes else "0=female,1=male")
        problem = f"could mean either sex or none. Say what each code means, as in {remedy}"
        table.reject(table.cells(name).map(sex_key) == "0", name, problem)
    if unmapped & {"1", "2"}:
        warn(
            f"{table.label} codes sex as numbers, which were read as 1 = male, 2 = female. Confirm "
            f"with {_remedy(table, '1=male')}, or reverse with {_remedy(table, '1=female')}."
        )
    for code in sorted(code.upper() for code in unmapped.intersection(EGG_CODES)):
        table.warn(
            f"{table.header(name)} {code} was read as an egg-bearing female. "
            f"Confirm with {_remedy(table, f'{code}=female')}, or if it is not, give "
            f"{_remedy(table, f'{code}=unknown')}."
        )


def _remedy(table: Frame, codes: str) -> str:
    return typed("--sex-codes", ",".join(filter(None, [table.options.sex_codes, codes])))
