"""Write the simulated inputs that the forecast and mortality examples read.

None of these numbers was observed. The lobsters are grown here, without lobstergis, so the files
also serve as a known truth for its tests.
"""

from pathlib import Path

import numpy as np
import pandas as pd

HERE = Path(__file__).parent
SEXES = [(0.0532, 0.0010, 2.9504), (0.0438, 0.0015, 2.857)]  # k at 45.06 N, and the weight law
SETTLERS_PER_UNIT_DENSITY = 20_000


def settlement_and_landings(random: np.random.Generator) -> None:
    """Landings are 5 t for each g per square metre of recruits, plus 400 t, with an SD of 150 t."""
    years = np.arange(1985, 2025)
    wander = np.zeros(len(years))
    for step in range(1, len(years)):
        wander[step] = 0.6 * wander[step - 1] + random.normal(0, 0.4)
    densities = pd.Series(np.exp(wander).round(2), years)
    grams = pd.Series(0.0, np.arange(1985, 2040))
    for cohort, density in densities.items():
        for k, factor, power in SEXES:
            lengths = np.full(round(density * SETTLERS_PER_UNIT_DENSITY / 2), 9.0)
            for age in range(1, 15):
                growth = (326 - lengths) * (1 - np.exp(-random.normal(k, 0.0075, len(lengths))))
                lengths = lengths + growth * (0.13 if age == 1 else 1)
                grams[cohort + age] += (factor * lengths[lengths >= 82.5] ** power).sum()
                lengths = lengths[lengths < 82.5]
    index = grams.loc[2000:2024] / SETTLERS_PER_UNIT_DENSITY
    landings = (400 + 5 * index + random.normal(0, 150, len(index))).round().astype(int)
    write(densities.loc[1995:].rename("density").rename_axis("year"), "settlement")
    write(landings.rename("landings_t").rename_axis("year"), "landings")


def lengths(random: np.random.Generator) -> None:
    """1,500 lobsters in four year classes, with a mortality of 0.5 a year and a CV of 9%."""
    shares = np.exp(-0.5 * np.arange(4))
    means = random.choice([24.0, 38.0, 52.0, 65.0], 1500, p=shares / shares.sum())
    measured = pd.Series(random.normal(means, 0.09 * means).round().astype(int), name="length")
    write(measured.value_counts().sort_index(), "lengths")


def write(series: pd.Series, name: str) -> None:
    series.to_csv(HERE / f"simulated_{name}.csv", lineterminator="\n")


if __name__ == "__main__":
    settlement_and_landings(np.random.default_rng(1))
    lengths(np.random.default_rng(1))
