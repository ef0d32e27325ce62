"""Moults against simulated truth, and the local schedule against what others have published."""

import numpy as np
import pandas as pd

from lobstergis import fit_map, per_recruit, transitions
from lobstergis.fishery.appraisal import Biology
from lobstergis.fishery.per_recruit import Stock
from lobstergis.fishery.rules import Rules
from lobstergis.growth.least_squares import fixed_linf
from lobstergis.growth.maturity import Maturity
from lobstergis.growth.moults import moult
from lobstergis.species import LINF, WEIGHT_LAWS
from tests.growth.simulation import moult_records, moult_truth

LENGTH = 90
DESIGNS = {
    "200 animals": {},
    "40 animals": {"n": 40},
    "a year at large": {"days": (340, 390)},
    "a fifth moult twice": {"twice": 0.2},
    "regular intervals": {"regular": True},
}
DEPTH = 20
PLACES = {
    "Kennebunk": (43.30, -70.45),
    "Boothbay": (43.78, -69.60),
    "Penobscot Bay": (44.00, -68.80),
    "Mount Desert": (44.25, -68.15),
    "Machias": (44.55, -67.35),
}
LENGTHS = [60, 85, 100, 130]
# In mm a year (ASMFC 2015).
ASSESSMENT = {"male": [11.2, 10.9, 10.0, 4.6], "female": [11.2, 10.6, 8.9, 4.1]}
SOUTHERN_GULF, OUTER_COAST, LFA_34 = (46.65, -63.6), (44.6, -62.9), (43.6, -66.1)
# The place, sex, length and quantity, and what was published.
FINDINGS = [
    (OUTER_COAST, "male", 85, "per cent", "15.2 (Miller et al.)"),
    (OUTER_COAST, "female", 85, "per cent", "14.5 (Miller et al.)"),
    (SOUTHERN_GULF, "male", 61, "increment", "8 to 9 (Wilder 1953)"),
    (LFA_34, "male", 79, "increment", "10 to 12 (Wilder 1953)"),
    (SOUTHERN_GULF, "female", 85, "per cent", "12 (Comeau and Savoie 2001)"),
    *(
        (SOUTHERN_GULF, "male", mm, "twice", "under 0.2 (Comeau and Savoie 2001)")
        for mm in (55, 60, 70)
    ),
    *(
        (SOUTHERN_GULF, "female", mm, "skip", "40 if mature (Comeau and Savoie 2002)")
        for mm in (60, 90)
    ),
]
# DFO's per cent changes in eggs, and in the catch by number and weight, at an exploitation of 0.68.
DFO = {
    "minimum=85": (19, -2, 6),
    "minimum=87.5": (35, -3, 10),
    "minimum=90": (62, -6, 17),
    "window=115-125": (67, -1, 4),
    "window=105-125": (246, -4, 12),
    "maximum=135": (51, -3, -9),
    "maximum=125": (152, -5, -15),
}


def trial(seed: int, design: dict) -> dict[str, float]:
    records = moult_records(seed, **design)
    fit = moult(records, LINF, 3, [LENGTH])
    if np.isnan(fit.k):
        return {"failed": 1}
    first, twice = records["release_length"], design.get("twice", 0)
    k = -np.log1p(-moult_truth(first, twice)["growth"].mean() / (LINF - first).mean())
    found = {"failed": 0, "k bias": fit.k / k - 1, "k held": fit.k_lower < k < fit.k_upper}
    for name, truth in moult_truth(LENGTH, twice).items():
        ends = ("", "_lower", "_upper")
        value, lower, upper = (fit.details[f"{name}_at_{LENGTH}{end}"] for end in ends)
        found |= {f"{name} bias": value / truth - 1, f"{name} held": lower < truth < upper}
    moulted = records[records["recapture_length"] - first > 3]
    return found | {"3 mm rule bias": fixed_linf(moulted, LINF).k / k - 1}


def moult_coverage(samples: str = "200") -> None:
    """Bias and interval coverage of `growth --method moult` on simulated tags."""
    means = {
        name: pd.DataFrame([trial(seed, design) for seed in range(int(samples))])
        .astype(float)
        .mean()
        for name, design in DESIGNS.items()
    }
    print(f"Per cent, over {samples} samples; chance, increment and growth are at {LENGTH} mm.")
    print((100 * pd.DataFrame(means)).round(1).to_string())


def maine_transitions() -> None:
    """Yearly growth from the default matrices along Maine's coast, against the US assessment's."""
    rows, mapped = {}, fit_map()
    for name, position in PLACES.items():
        result = transitions(at=position, depth=DEPTH, run=mapped)
        for sex, expected in ASSESSMENT.items():
            matrix = result.matrix(sex)
            edges = matrix.index.to_numpy()
            growth = np.interp(LENGTHS, edges + 2.5, matrix.to_numpy() @ edges - edges)
            pace = result.summary.set_index("sex")["pace"][sex]
            rows[sex, name] = [round(pace, 2), *(100 * (growth / expected - 1)).round()]
    print("The pace, and the per cent by which growth at each length exceeds the assessment's:")
    print(pd.DataFrame(rows, ["pace", *LENGTHS]).T.sort_index(level=0, sort_remaining=False))


def published_moults() -> None:
    """The schedule's increments, second moults and skipped years, against tagging studies."""
    mapped = fit_map()
    for at, sex, length, name, published in FINDINGS:
        bins = length - 0.5, length + 0.5, 1
        own = (
            transitions(at=at, depth=DEPTH, run=mapped, bins=bins).growth.set_index("sex").loc[sex]
        )
        found = {
            "increment": own["increment"],
            "per cent": 100 * own["increment"] / length,
            "twice": 100 * (own["moults"] - own["chance"]),
            "skip": 100 * (1 - own["chance"]),
        }
        print(f"{at} {sex}s of {length} mm, {name}: {found[name]:.1f}; published {published}")


def dfo_measures() -> None:
    """Per cent changes per recruit in LFA 34 against DFO's, by default and with DFO's settings."""
    where = {"at": LFA_34, "depth": DEPTH, "run": fit_map()}
    table = per_recruit(**where, exploitation=0.68, measure=list(DFO)).table.set_index("measure")
    rows = {"DFO": DFO, "default": dict(100 * table.filter(regex="_change$").iloc[1:, :3].T)}
    pace = transitions(**where).summary["pace"][0]
    biology = Biology(Maturity(table["maturity"].iloc[0]), (), WEIGHT_LAWS, (0.00256, 3.409), 0)
    stock = Stock(biology.lives(pace), 0.1)
    for rate, years in [(0.68, 50), (0.68, 15), (0.63, 15), (0.5, 15)]:
        # After so many years from an empty sea, the stock holds each age of a life that long.
        today = Rules(rate, 82.5)
        before, *after = (
            stock.path(None, rules)[years - 1, :3] for rules in [today, *map(today.changed, DFO)]
        )
        rows[f"M 0.1, {rate}, {years} y"] = dict(
            zip(DFO, 100 * (np.array(after) / before - 1), strict=True)
        )
    shown = {
        name: {m: " ".join(f"{x:+.0f}" for x in own[m]) for m in DFO} for name, own in rows.items()
    }
    print(pd.DataFrame(shown).to_string())
