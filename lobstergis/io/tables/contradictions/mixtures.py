"""A column that shows that rows do not belong together: totals, species or measures."""

import re

import pandas as pd

from lobstergis.errors import InputError
from lobstergis.io.tables.contradictions.companions import UNIT, stem_of, subjects
from lobstergis.io.tables.frame import SUMMARY, Frame
from lobstergis.io.tables.options import typed
from lobstergis.io.tables.units import is_unit
from lobstergis.io.tables.values import is_missing, key, listed, name_key

_SPECIES = re.compile(
    r"(code|nom)?(d|de)?(species|spp?|spec|especes?|esp|taxon|taxa|organism)"
    r"(name|code|cd|id|no|common|commonname|scientific|scientificname|itis)?|"
    r"(scientific|sci|common|com|latin|vernacular|afs|nmfs)name|nom(scientifique|commun|latin)|"
    r"svspp|speccdid|aphiaid|(itis)?tsn|genus"
)
_OUR_LOBSTER = re.compile(
    r"(american|atlantic)?lobsters?(american)?|homards?(americain|damerique)?|"
    r"(americanlobster)?h(omarus)?americanus.*"
)
_ANY_LOBSTER = re.compile("lob|homar|americanus|langoust|nephrops|jasus|panulirus|palinurus")
_HINT = re.compile(
    "species|espece|fishery|pecherie|stock|target|"
    "crab|cancer|carcinus|chionoecetes|jonah|shrimp|crevette|scallop|petoncle|whelk|gammarus"
)
_MEASURE = re.compile(
    r"(length|size|measure|measurement|mesure)(type|kind)|type(de)?(mesure|longueur)|measure|"
    r"measurement|(parameter|parametre|variable|characteristic)(name|code)?"
)


def drop_totals(table: Frame, headers: list[str]) -> None:
    """A mean at the foot would pass for one more record. A label that recurs is no total."""
    labels = [*headers, *(table.parts[n][-1] for n in table.parts if n not in ("sex", "status"))]
    while len(table) > 2:
        last = table.data.iloc[-1]
        found = [h for h in labels if SUMMARY.fullmatch(key(str(last[h])))]
        if not (found := [h for h in found if table.data[h].eq(last[h]).sum() == 1]):
            break
        table.warn(
            f"left out {table.place(len(table) - 1)}, which is labelled {last[found[0]]!r}. If it "
            "is a record, label it otherwise."
        )
        table.leave_out(table.lines.index == len(table) - 1, "labelled as a total or a mean")


def one_species(table: Frame, headers: list[str]) -> None:
    """Keep the American lobsters among other animals; refuse any other mixture of species."""
    headers = [h for h in headers if _SPECIES.fullmatch(key(h)) or table.data[h].dtype.kind == "O"]
    # A column of names is tried first: acting on it may settle one of codes.
    for header in sorted(headers, key=lambda h: table.column(h)[0][:1].isdigit()):
        names = _values(table.column(header))
        ours = [name for name in names if _OUR_LOBSTER.fullmatch(key(name))]
        others = [name for name in names if name not in ours]
        plain = bool(_SPECIES.fullmatch(key(header))) or any("americanus" in key(n) for n in ours)
        likely = bool(ours) and any(_HINT.search(key(text)) for text in [header, *others])
        if not (plain or likely) or len(others) + bool(ours) < 2:
            continue
        cells = table.column(header)
        doubtful = any(_ANY_LOBSTER.search(key(name)) or name.isdigit() for name in others)
        if not (plain and ours) or doubtful or cells.map(is_missing).any():
            raise _refusal(table, header, "species", ours + others)
        kept = cells.map(name_key).isin(map(name_key, ours))
        table.warn(
            f"kept the {kept.sum():,} rows whose {header} is {listed(ours)}, and "
            f"left out {(~kept).sum():,} of {listed(others, 5)}. To choose otherwise, add "
            f"{typed('--where', f'{header}=VALUE')}."
        )
        table.heeded[header] = "species"
        table.leave_out(~kept, "of other species")


def one_measure(table: Frame, headers: list[str]) -> None:
    """Refuse rows that measure different things, or in units that are not converted."""
    for header in headers:
        if header in table.unit_columns.values():
            continue
        if _MEASURE.fullmatch(key(header)):
            names = _values(table.column(header))
            if len(names) > 1 and not any(name[0].isdigit() for name in names):
                raise _refusal(table, header, "kinds of measurement", names)
        elif (stem := stem_of(header, UNIT)) is not None and _bears_on_amounts(table, stem):
            names = _values(table.column(header))
            if len(names) > 1 and (stem or any(len(n) > 1 and is_unit(n) for n in names)):
                raise _refusal(table, header, "units", names, ", or convert them to one")


def _bears_on_amounts(table: Frame, stem: str) -> bool:
    """Whether the unit is that of a column which is read as it stands, as landings are."""
    if stem == "weight":
        return "landings" in table
    return not stem or bool(subjects(table, stem))


def _values(cells: pd.Series) -> list[str]:
    """One spelling of each value, the commonest first."""
    first: dict[str, str] = {}
    for cell in cells.value_counts().index:
        if not is_missing(cell):
            first.setdefault(name_key(cell).removesuffix(".0"), cell)
    return list(first.values())


def _refusal(table: Frame, header: str, what: str, names: list[str], more: str = "") -> InputError:
    return InputError(
        f"{table.label} mixes {what}: its column {header!r} holds {listed(names, 8)}. Pick one, as "
        f"in {typed('--where', f'{header}={names[0]}')}{more}. Repeat the option to pool several."
    )
