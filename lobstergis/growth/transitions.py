"""Yearly size-transition matrices, from a schedule of moults and the pace of a place."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import ndtr

from lobstergis.errors import InputError
from lobstergis.growth.maturity import Maturity
from lobstergis.growth.schedule import ByLength, MoultSchedule

TAGGED_LENGTH = 80.0
"""In mm: typical of the animals behind the published k, so the length that k describes best."""
MALE_TO_FEMALE = 1.2
"""The ratio of the sexes' k in the default map."""
_MM_BETWEEN_POINTS = 0.25

_FIRST, _SECOND = ByLength((53, 130), (3.69, -0.74)), ByLength((53, 130), (-0.75, -9.41))
GULF_OF_MAINE = {
    "male": MoultSchedule(_FIRST, _SECOND, ByLength((53, 94), (8.61, 13.94)), 2.2),
    "female": MoultSchedule(_FIRST, _SECOND, ByLength((53, 82), (8.62, 12.39)), 2.0),
}
"""Fitted by data/fit_assessment_moults.py to the growth of the US assessment (ASMFC 2015)."""


@dataclass(frozen=True, eq=False)
class Matrix:
    """The yearly transitions of one sex and area, today or in the changed `sea` of that name."""

    area: str
    sex: str
    sea: str
    schedule: MoultSchedule
    edges: np.ndarray
    first_age: float
    """Years from settlement to the middle of the first bin, or NaN if that is not known."""

    @property
    def projected(self) -> bool:
        return bool(self.sea)

    @cached_property
    def chances(self) -> np.ndarray:
        return transition_matrix(self.schedule, self.edges)

    @property
    def middles(self) -> np.ndarray:
        """Of every bin but the last, which has no upper edge."""
        return (self.edges[:-1] + self.edges[1:]) / 2


def pacing(k: Mapping[str, Any], linf: Mapping[str, float]) -> tuple[Any, float]:
    """The k and Linf that set the pace of both sexes: the males', whom spawning does not slow."""
    if "male" in k:
        return k["male"], linf["male"]
    return MALE_TO_FEMALE * np.asarray(k["female"]), linf["female"]


def pace_of(k: Any, linf: float) -> Any:
    """How many times faster than the assessment's males those with this k grow.

    A mapped k describes animals that moulted, so it is set against the assessment's that do.
    """
    if linf <= TAGGED_LENGTH:
        raise InputError(
            f"Linf is {linf:g} mm, but the moults of American lobster are paced by growth at "
            f"{TAGGED_LENGTH:g} mm. For another species, give --age-model curve for ages, and "
            "--moults alone for matrices."
        )
    males = GULF_OF_MAINE["male"]
    of_moulters = males.yearly_growth(TAGGED_LENGTH) / (1 - males.chances(TAGGED_LENGTH)[0])
    return (linf - TAGGED_LENGTH) * -np.expm1(-k) / float(of_moulters)


def local_schedule(pace: Any, maturity: Maturity | None = None) -> MoultSchedule:
    """The moults of a place: of its males or, with a `maturity`, of its females."""
    return replace(GULF_OF_MAINE["male"], pace=pace, maturity=maturity)


def transition_matrix(
    schedule: MoultSchedule, edges: np.ndarray, season: str = "year"
) -> np.ndarray:
    """The chance of going from each bin (rows) to each bin (columns).

    `edges` are the lower edges of bins of one width, and the last bin has no upper one. Animals
    are spread evenly within a bin. The `season` is the year, or its "summer" of first moults, or
    its "autumn" of second ones.

    >>> transition_matrix(GULF_OF_MAINE["male"], np.array([80, 90, 100])).round(2)
    array([[0.15, 0.58, 0.27],
           [0.  , 0.22, 0.78],
           [0.  , 0.  , 1.  ]])
    """
    width = edges[1] - edges[0]
    points = int(np.ceil(width / _MM_BETWEEN_POINTS))
    lengths = edges[:, None] + width * (np.arange(points) + 0.5) / points
    (_, *chances), gains = schedule.chances(lengths), schedule.gains(lengths)
    if season == "summer":
        chances = [sum(chances)]
    elif season == "autumn":
        # A matrix cannot tell who moulted in summer, so all at a length share its second moults.
        skipped, _, twice = schedule.chances(lengths - schedule.gain(lengths - gains[1]))
        chances = [twice / (1 - skipped + 1 - sum(chances))]
    past = np.zeros((len(edges), len(edges)))
    for moults, chance in enumerate(chances, 1):
        beyond = (lengths + gains[moults])[..., None] - edges
        reach = ndtr(beyond / (schedule.increment_sd * np.sqrt(moults)))
        past += np.mean(chance[..., None] * reach, axis=1)
    # Every animal is already past its own bin's lower edge, so none shrinks.
    past[np.tril_indices(len(edges))] = 1
    return -np.diff(past, append=0) + 0.0


def length_by_year(matrix: np.ndarray, edges: np.ndarray, years: int) -> np.ndarray:
    """The 5%, 50% and 95% points of length, as (point, year), of a cohort from the first bin.

    A point that lies in the last bin, which has no upper edge, is NaN.
    """
    shares = np.eye(len(edges))[0]
    points = []
    for _ in range(years + 1):
        below = np.r_[0, np.cumsum(shares[:-1])]
        points.append(np.interp([0.05, 0.5, 0.95], below, edges, right=np.nan))
        shares = shares @ matrix
    return np.transpose(points)
