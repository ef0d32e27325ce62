"""Moults against simulated truth, and matrices against the US assessment."""

import numpy as np
import pandas as pd

from lobstergis import transitions
from lobstergis.growth.least_squares import fixed_linf
from lobstergis.growth.moults import moult
from lobstergis.species import LINF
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
    rows = {}
    for name, position in PLACES.items():
        result = transitions(at=position, depth=DEPTH)
        for sex, expected in ASSESSMENT.items():
            matrix = result.matrix(sex)
            edges = matrix.index.to_numpy()
            growth = np.interp(LENGTHS, edges + 2.5, matrix.to_numpy() @ edges - edges)
            pace = result.summary.set_index("sex")["pace"][sex]
            rows[sex, name] = [round(pace, 2), *(100 * (growth / expected - 1)).round()]
    print("The pace, and the per cent by which growth at each length exceeds the assessment's:")
    print(pd.DataFrame(rows, ["pace", *LENGTHS]).T.sort_index(level=0, sort_remaining=False))
