"""The check that no unused column contradicts the way in which the others are read.

Each rule looks for one kind of column. Where its meaning is plain, the rule acts and says so.
Where it is not, the rule refuses, and names the column and the option that settles it. A column
that the user selects on or groups by is settled already.
"""

from collections.abc import Sequence
from typing import Literal

from lobstergis.io.tables.contradictions.casts import keep_bottom_samples
from lobstergis.io.tables.contradictions.companions import attach_units
from lobstergis.io.tables.contradictions.flags import drop_flagged
from lobstergis.io.tables.contradictions.mixtures import drop_totals, one_measure, one_species
from lobstergis.io.tables.frame import Frame
from lobstergis.io.tables.selection import header_for

Rows = Literal["places", "animals", "water", "values"]
_RULES = {
    "places": (),  # Each row gets its own answer, so none can spoil another's.
    "animals": (drop_totals, one_species, one_measure, drop_flagged),
    "water": (drop_totals, one_measure, drop_flagged, keep_bottom_samples),
    "values": (drop_totals, one_species, one_measure, drop_flagged, keep_bottom_samples),
}


def heed_other_columns(table: Frame, rows: Rows, apart: Sequence[str]) -> None:
    """Leave out of the table what its unused columns say does not belong."""
    unused = table.unused_headers()
    for name in (*table.options.where, *apart):
        if (header := header_for(table, name)) in unused:
            table.heeded[str(header)] = "groups" if name in apart else "a condition"
    unsettled = [header for header in unused if header not in table.heeded]
    attach_units(table, unused)
    for rule in _RULES[rows]:
        rule(table, unsettled)
