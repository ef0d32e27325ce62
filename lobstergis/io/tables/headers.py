"""Which of a file's columns is which: usual spellings, units in headers, and `--column`."""

import re
from collections.abc import Mapping, Sequence
from functools import lru_cache
from itertools import accumulate

from lobstergis.errors import warn
from lobstergis.io.tables.options import note_misfit, note_used
from lobstergis.io.tables.parts import is_date, split_dates, with_companions
from lobstergis.io.tables.units import find_unit, header_forms, units_of
from lobstergis.io.tables.values import key, words

_USUAL = {
    "site": "site_name, site_id, station, station_name, station_id, location, locality, "
    "lieu, localite, nom_du_site, nom_site, emplacement, port, harbour, harbor",
    "sex": "sexe, gender, sex_code",
    "latitude": "lat, decimal_latitude, latdd",
    "longitude": "lon, long, lng, decimal_longitude, londd, longdd",
    "depth": "profondeur, prof, bottom_depth, water_depth",
    "date": "sample_date, date_heure, event_date, date_time, sdate, yyyy-mm-ddThh:mm:ss.sss",
    "year": "yr, annee, an",
}
# Vague names count only where the table has nothing better.
_LAST_RESORT = {
    "site": "name, nom",
    "latitude": "y, northing, point_y, y_coord",
    "longitude": "x, easting, point_x, x_coord",
    "depth": "sounding, fathoms, brasses",
    "date": "time, timestamp, jour, sampling_date, date d'echantillonnage",
}

DATE_LAYOUTS = {"ddmmyyyy": "dmy", "jjmmaaaa": "dmy", "mmddyyyy": "mdy"}
DATE_LAYOUTS |= {"ddmmyy": "dmy", "jjmmaa": "dmy", "mmddyy": "mdy", "yymmdd": "ymd"}
_DEGREES = r"(dd|d|dec|decimal|wgs84|nad83)?(deg|degres?|degrees?)?"
_PACKED = "|dms|ddm|d?ddmm(mm|ss)?"
# A header may end only in what the readers heed or what leaves the meaning alone.
_ENDINGS = {
    "latitude": _DEGREES + "(n|s|north|south|nord|sud)?" + _PACKED,
    "longitude": _DEGREES + "(e|w|o|east|west|est|ouest)?" + _PACKED,
    "sex": "mf|fm",
}
_OTHER_ENDINGS = "|".join(
    ["mm|(per|par|1)?(year|yr|an)1|(per|par|1)(year|yr|an)|utc|yyyymmdd|aaaammjj", *DATE_LAYOUTS]
)

Parts = list[str]
"""The headers that make up one standard column: most often just one."""


class Vocabulary:
    """The standard columns of one kind of table, and the headers that stand for them.

    Of the names that the user has `chosen`, one that starts with any of `aims` is for this table.
    """

    def __init__(
        self,
        columns: Mapping[str, str | Sequence[str]],
        chosen: Mapping[str, str],
        aims: Sequence[str] = (),
    ) -> None:
        self._given, self.aims = (columns, chosen), aims
        typed = {"_".join(words(f"{aim} {name}")): name for aim in ("", *aims) for name in columns}
        self._typed = {name: own for own, name in typed.items() if own in chosen}
        self.chosen = {name: chosen[own] for name, own in self._typed.items()}
        self.stated_units: dict[str, str] = {}
        self._ranks = {
            name: [
                {key(name)},
                {*map(key, _each(others)), *map(key, _each(_USUAL.get(name, name)))},
                {*map(key, _each(_LAST_RESORT.get(name, name)))},
            ]
            for name, others in columns.items()
        }
        self._known = {own for ranks in self._ranks.values() for rank in ranks for own in rank}
        self._endings = {name: _endings(name) for name in columns}

    def alone(self, name: str) -> "Vocabulary":
        columns, chosen = self._given
        return Vocabulary({name: columns.get(name, ())}, chosen, self.aims)

    def recognised(self, row: Sequence[str]) -> set[str]:
        """The standard columns that this row would give, were it the header."""
        headers = [cell for cell in row if len(cell) < 200 and self._known & _beginnings(cell)]
        keys = {key(cell) for cell in row if cell} if self.chosen else set()
        named = {n for n, own in self.chosen.items() if {key(own), key(_bare(own))} & keys}
        return named | {name for name in self._ranks if headers and self._best(name, headers)}

    def match(
        self, headers: Mapping[str, str], label: str, demanded: bool = True
    ) -> dict[str, list[Parts]]:
        """For each standard column that is present, all that fit it best.

        `headers` maps the name by which each column goes to its header as written.
        """
        found = {name: fits for name in self.chosen if (fits := self._named(name, headers))}
        taken = {parts[-1] for fits in found.values() for parts in fits if len(parts) == 1}
        free = {column: header for column, header in headers.items() if column not in taken}
        for name in self._ranks:
            if name not in found and (fits := self._usual(name, free)):
                found[name] = fits
                if name in self.chosen:
                    read = f"so its column {'+'.join(fits[0])!r} is read as {name}"
                    warn(f"{self.absent(name, label)}, {read}.")
        for name, own in self._typed.items():
            if name in found:
                note_used("columns", own)
            elif demanded:
                its = f"Its columns are: {', '.join(headers)}."
                note_misfit(f"{self.absent(name, label)}. {its}", "columns", own)
        return found

    def near_miss(self, name: str, headers: Sequence[str]) -> str | None:
        """A header that would fit but for a note in brackets, which may change its meaning."""
        positions = self._best(name, [re.split(r"[(\[]", header)[0] for header in headers])
        return headers[positions[0]] if positions else None

    def absent(self, name: str, label: str) -> str:
        return f"{label} has no column {self.chosen[name]!r}, which you named for {name}"

    def short_dates(self, name: str, columns: list[str]) -> list[Parts]:
        """A date in two columns: a year, and its day or its month."""
        days = self._dates(name, split_dates(columns, "day of year,year"))
        return days or self._dates(name, split_dates(columns, "month,year"))

    def _dates(self, name: str, dates: dict[str, Parts]) -> list[Parts]:
        owners = {whole: self.recognised([whole]) for whole in dates if is_date(name)}
        spare = [dates[whole] for whole in owners if name == "date" and not owners[whole]]
        own = [dates[whole] for whole in owners if name in owners[whole]]
        return own or (spare if len(spare) == 1 else [])

    def _usual(self, name: str, headers: Mapping[str, str]) -> list[Parts]:
        columns = list(headers)
        # A column that bears one standard name is not another's alias.
        others = {key(other) for other in self._ranks if other != name}
        spelt = ["" if key(header) in others else header for header in headers.values()]
        in_parts = is_date(name) and not self._best(name, spelt, ranks=2)
        if in_parts and (dates := self._dates(name, split_dates(columns))):
            return dates
        return [with_companions(name, columns[i], columns) for i in self._best(name, spelt)]

    def _best(self, name: str, headers: Sequence[str], ranks: int = 3) -> list[int]:
        """The positions of the headers that fit best: as they are, or else by their halves."""
        known = set().union(*self._ranks[name])
        for split in (lambda header: [header], header_forms, _first_word_apart):
            stems = [[self._stems(name, form) for form in split(header)] for header in headers]
            for i, header in enumerate(headers):
                # In length/weight the halves are two things, but never in DFO's length__longueur.
                if "__" not in header and not all(known & half for half in stems[i]):
                    stems[i] = []
            for spellings in self._ranks[name][:ranks]:
                if fits := [i for i, own in enumerate(stems) if spellings & set().union(*own)]:
                    return fits
        return []

    def _stems(self, name: str, header: str) -> set[str]:
        parts, ending = words(header), self._endings[name]
        cuts = range(max(1, len(parts) - 4), len(parts) + 1)
        return {"".join(parts[:i]) for i in cuts if ending.fullmatch("".join(parts[i:]))}

    def _named(self, name: str, headers: Mapping[str, str]) -> list[Parts]:
        """What `--column` names: one column, perhaps with its unit, or several as in A+B."""

        def called(text: str) -> list[str]:
            if text in headers:
                return [text]
            return [column for column in headers if key(text) and key(headers[column]) == key(text)]

        own = self.chosen[name]
        parts = [called(part.strip()) for part in own.split("+")]
        if own not in headers and len(parts) > 1 and all(parts):
            return [[fits[0] for fits in parts]]
        if not called(own) and find_unit(unit := own.removeprefix(_bare(own)), name):
            own = _bare(own)
            self.stated_units |= dict.fromkeys(called(own), unit.strip(" ()"))
        return [with_companions(name, column, list(headers)) for column in called(own)]


@lru_cache(maxsize=8192)
def _beginnings(cell: str) -> set[str]:
    """All that a cell could be named by: a quick way to rule out the rows of data."""
    return {own for form in (cell, *header_forms(cell)) for own in accumulate(words(form))}


def _first_word_apart(header: str) -> list[str]:
    """Two languages with no mark between them, as in depth_profondeur."""
    first, _, rest = " ".join(words(header)).partition(" ")
    return [first, rest] if min(len(first), len(rest)) > 2 and "__" not in header else [header]


def _each(spellings: str | Sequence[str]) -> Sequence[str]:
    return spellings.split(",") if isinstance(spellings, str) else spellings


def _bare(header: str) -> str:
    return re.sub(r"\s*\([^()]*\)$", "", header)


def _endings(name: str) -> re.Pattern[str]:
    units = [] if name.endswith("_at_large") else units_of(name)
    own = [f"(in|en)?({unit.spelt})" for unit in units] or [_ENDINGS.get(name, _OTHER_ENDINGS)]
    return re.compile("|".join(["", *own, *map(re.escape, name.split("_"))]))
