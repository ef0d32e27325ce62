"""When females mature and how often they spawn, with the published sizes at maturity."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit

from lobstergis.species import CLUTCHES, LARGE_FEMALE, MATURITY_SLOPE

FAR_KM = 80
"""Further than this from every study, a place has no published size of its own."""


@dataclass(frozen=True)
class Maturity:
    """Half of females are mature at `length` mm, and the log odds rise by `slope` a mm."""

    length: float
    slope: float = MATURITY_SLOPE
    clutches: tuple[float, float] = CLUTCHES

    def share(self, length: ArrayLike) -> np.ndarray:
        return expit(self.slope * np.subtract(length, self.length))

    def spawning(self, length: ArrayLike) -> np.ndarray:
        """The share of all females of this length that spawns in a year."""
        return self.share(length) * np.where(np.less(length, LARGE_FEMALE), *self.clutches)


class Published(NamedTuple):
    """`length` is in mm. `points` are model-estimated (latitude, longitude) where it is applied."""

    length: float
    place: str
    source: str
    points: tuple[tuple[float, float], ...]


_DFO = "DFO Maritimes, bio.lobster"
PUBLISHED = (
    Published(73.5, "Newfoundland", "the middle of 71 to 76 mm in Ennis 1980", (
        (47.6, -54.1), (48.6, -53.6), (49.4, -54.9), (47.5, -57.5), (48.5, -59.0), (50.3, -57.6),
        (46.8, -53.3), (47.0, -55.4), (49.4, -58.3), (50.3, -55.8),
    )),
    Published(93.0, "LFA 15, on Quebec's North Shore", "Gendron et al. 2004", (
        (50.4, -59.6), (50.1, -61.0), (50.2, -64.5), (49.8, -67.0),
    )),
    Published(
        71.0, "the southern Gulf of St Lawrence",
        "the middle of 68.7 to 73.3 mm in Comeau and Savoie 2002",
        (
            (47.9, -65.5), (47.2, -64.5), (46.6, -63.4), (46.5, -64.5), (46.1, -63.5),
            (45.9, -62.6), (45.85, -61.7), (46.4, -61.3), (46.9, -60.85),
        ),
    ),
    Published(72.8, "LFA 27", _DFO, ((46.9, -60.2), (46.3, -60.1), (45.95, -59.7))),
    Published(77.4, "LFAs 28 and 30", _DFO, ((45.9, -60.8), (45.6, -60.3))),
    Published(82.1, "LFAs 29 and 31A", _DFO, ((45.45, -61.0), (45.1, -61.0))),
    Published(89.9, "LFAs 31B and 32", _DFO, ((44.9, -61.7), (44.6, -62.8))),
    Published(96.7, "LFA 33", _DFO, ((44.35, -63.8), (43.9, -64.6), (43.4, -65.1))),
    Published(96.5, "LFA 34", _DFO, ((43.4, -65.9), (43.5, -66.5), (44.2, -66.35))),
    Published(95.7, "LFA 35", _DFO, ((45.55, -64.8), (45.3, -64.1), (44.9, -65.4))),
    Published(97.7, "LFA 36", _DFO, ((45.1, -65.9), (45.0, -66.7))),
    Published(94.4, "LFA 38", _DFO, ((44.55, -66.8),)),
    Published(91.9, "LFA 41", f"Gaudette 2016, in {_DFO}", ((42.4, -65.6), (43.0, -62.5))),
    Published(87.2, "the Gulf of Maine", "ASMFC 2020", (
        (42.0, -70.4), (42.7, -70.6), (43.3, -70.4), (43.7, -69.7), (44.0, -68.8), (44.25, -68.0),
        (44.55, -67.3),
    )),
    Published(92.0, "the offshore Gulf of Maine", "Little and Watson 2005", ((42.6, -68.0),)),
    Published(91.9, "eastern Georges Bank", "Ellertson et al. 2022", ((41.6, -66.8),)),
    Published(79.5, "offshore southern New England", "Ellertson et al. 2022", (
        (40.3, -70.3), (41.35, -70.8), (41.0, -72.3),
    )),
    Published(79.0, "offshore Rhode Island to New Jersey", "Little and Watson 2005", (
        (39.5, -72.6), (37.5, -74.4),
    )),
)  # fmt: skip
_OWNERS = np.repeat(np.arange(len(PUBLISHED)), [len(each.points) for each in PUBLISHED])
_POINTS = np.array([point for each in PUBLISHED for point in each.points])


def published_lengths(longitude: np.ndarray, latitude: np.ndarray) -> np.ndarray:
    """The nearest published size at maturity to each place."""
    return np.array([each.length for each in PUBLISHED])[_nearest(longitude, latitude)[0]]


def nearest_published(longitude: float, latitude: float) -> tuple[Published, float]:
    """The nearest study, and the km to where it is applied.

    >>> nearest_published(-66.2, 43.7)[0].place
    'LFA 34'
    """
    (owner,), (cosine,) = _nearest(np.array([longitude]), np.array([latitude]))
    return PUBLISHED[owner], 6371 * float(np.arccos(min(cosine, 1)))


def _nearest(longitude: np.ndarray, latitude: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    cosines = _directions(longitude, latitude) @ _directions(_POINTS[:, 1], _POINTS[:, 0]).T
    nearest = cosines.argmax(axis=1)
    return _OWNERS[nearest], cosines[np.arange(len(nearest)), nearest]


def _directions(longitude: np.ndarray, latitude: np.ndarray) -> np.ndarray:
    east, north = np.radians(np.array([longitude, latitude], np.float32))
    across = np.cos(north)
    return np.column_stack([across * np.cos(east), across * np.sin(east), np.sin(north)])
