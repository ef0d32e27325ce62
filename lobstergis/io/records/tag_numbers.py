"""Which rows belong to one animal, by what is written for their tag."""

import re

import pandas as pd

from lobstergis.errors import InputError, warn
from lobstergis.io.tables.table import Table
from lobstergis.io.tables.values import is_missing, listed

_NUMBER = r"(\d+)$"


def animals_of(table: Table, *, needed: bool) -> pd.Series:
    """Each row's tag in one spelling; NaN where it cannot be one animal's."""
    tags = table.cells("tag") if "tag" in table else pd.Series("", table.lines.index, dtype=str)
    tags = tags.str.replace(r"^(-?\d+)[.,]0$", r"\1", regex=True)  # saved as decimals
    blank = tags.map(is_missing).astype(bool) | tags.str.fullmatch(r"-9+")
    shortened = tags.isin(list(filter(_is_shortened, tags.unique())))
    if shortened.any():
        problem = (
            "is a number that a spreadsheet has rounded into scientific notation, so it no longer "
            "tells animals apart. Export the tags again, from a column formatted as text"
        )
        table.reject(shortened & (needed and shortened[~blank].mean() > 0.5), "tag", problem)
        table.warn(f"the tag of {shortened.sum():,} row(s), {table.first(shortened)}, {problem}.")
    unnamed = tags.isin(stand_ins := _stand_ins(tags[~blank]))
    if stand_ins:
        table.warn(
            f"the tag(s) {listed(map(repr, stand_ins), 6)} seem to stand for no tag, so their "
            f"{unnamed.sum():,} row(s) are not linked as one animal's. If one is real, write it "
            "with a letter and a number, as in A0."
        )
    # XY-12, xy 12 and XY12 are one tag.
    plain = tags.map(lambda tag: " ".join(re.findall(r"\d+|[^\W\d_]+", tag.casefold())) or tag)
    return plain.astype(str).mask(blank | shortened | unnamed)


def _is_shortened(tag: str) -> bool:
    match = re.fullmatch(r"\d(?:[.,](\d+))?[eE]\+(\d\d)", tag)
    return bool(match and len(match[1] or "") < int(match[2]))


def _stand_ins(rows: pd.Series) -> list[str]:
    """Words among numbered tags, negative or half-read numbers, and codes such as 0 or 9999.

    A code is a real tag if other numbers lie near it, unless it is a 0 with the most captures.
    """
    tags, captures = rows.drop_duplicates(), rows.value_counts()
    found = tags.str.fullmatch(r"[-−]\d+|.*\?.*|\d+[xX]{2,}") | ~tags.str.contains(r"\d")
    if found.mean() >= 0.5:  # Then that is how these tags are written.
        return []
    numbers = tags[~found].str.extract(r"^\D*(\d{1,15})$")[0].astype(float)
    coded = tags.str.fullmatch(r"0+|8888+|\D*(?:000+|999+)") & ~found
    for row, code in numbers[coded].dropna().items():
        far = not (abs(numbers[numbers != code] - code) <= max(1, code / 10)).any()
        found[row] = far or (code == 0 and captures[tags[row]] > captures[tags[~coded]].max())
    return tags[found].tolist() if not found.all() else []


def matched_tags(released: pd.Series, recaptured: pd.Series, label: str) -> pd.Series:
    """Each recaptured tag as the releases write it; NaN if it is not among them.

    Spreadsheets drop leading zeros, and fishers often report a number without its prefix.
    """
    known = pd.Series(released.dropna().unique(), dtype=str)
    found = recaptured.where(recaptured.isin(known))
    found = found.fillna(_without_zeros(recaptured).map(_if_unique(known, _without_zeros(known))))
    numbers, own = (_without_zeros(tags).str.extract(_NUMBER)[0] for tags in (known, recaptured))
    by_number = own.map(_if_unique(known, numbers))
    # Two different prefixes are two different tags.
    bare = recaptured.str.isdigit() | by_number.astype(str).str.isdigit()
    sole = recaptured.groupby(own).transform("nunique").eq(1) | recaptured.str.isdigit()
    guessed = found.isna() & by_number.notna() & bare & sole
    if guessed.any():
        warn(
            f"{label}: {guessed.sum():,} tag(s) have a prefix in only one of the two tables, and "
            "were matched by their number, which no other release has."
        )
    found = found.mask(guessed, by_number)
    if found.isna().all():
        raise InputError(
            f"{label} has no tag that was released: it has {listed(recaptured.dropna(), 3)}, and "
            f"the releases have {listed(known, 3)}. Name the columns that hold the same tags, as "
            "in --column release_tag=PREFIX+NUMBER --column recapture_tag=NAME."
        )
    return found


def _without_zeros(tags: pd.Series) -> pd.Series:
    return tags.str.replace(re.compile(r"\b0+(?=\d)"), "", regex=True)


def _if_unique(tags: pd.Series, keys: pd.Series) -> dict[str, str]:
    alone = keys.notna() & ~keys.duplicated(keep=False)
    return dict(zip(keys[alone], tags[alone], strict=True))
