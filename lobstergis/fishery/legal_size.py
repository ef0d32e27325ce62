"""How long a newly settled lobster takes to reach the legal size."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lobstergis.errors import InputError
from lobstergis.species import LEGAL_SIZE, LINF, SETTLER_LENGTH


def age_at_legal_size(
    k: ArrayLike, legal_size: ArrayLike = LEGAL_SIZE, *, linf: float = LINF
) -> NDArray[np.floating]:
    """Years of growth that take a 9 mm settler to `legal_size` mm on the von Bertalanffy curve.

    That is T = ln((linf - 9) / (linf - legal_size)) / k. The arguments broadcast and a float32 `k`
    stays float32. NaN in either gives NaN, as does a k of 0 or less, which never gets there. T
    falls as k rises, so the upper bound of k gives the lower bound of T.

    The curve starts from the settler because one anchored at 81 mm at age 6 would answer "about 6"
    whatever k is.

    The landings forecast, like the thesis that it follows, counts whole growing seasons, with the
    season of settlement as age 1. If a share s of that season is left, its age for a fixed k is
    1 + ceil(T - s'), where s' = -ln(1 - s (1 - exp(-k))) / k is within 0.01 of s for a lobster's k.
    When k varies from year to year the rounding averages out, and the mean age is close to
    T + 1.5 - s: that is T + 1.37 for the thesis's s of 0.13.

    Args:
        k: The growth rate, per year.
        legal_size: Carapace length in mm. Default: 82.5.
        linf: The Linf in mm that k was fitted with. Default: 326.

    Returns:
        T, in years from settlement.

    >>> age_at_legal_size([0.053, 0.032, float("nan")]).round(1)
    array([5. , 8.2, nan])
    """
    k = np.asarray(k)
    precision = np.float32 if k.dtype == np.float32 else np.float64
    size = np.asarray(legal_size, dtype=float)
    unreachable = size[(size <= SETTLER_LENGTH) | (size >= linf)]
    if unreachable.size:
        raise InputError(
            f"The legal size {unreachable[0]:g} is not between a settler's {SETTLER_LENGTH:g} mm "
            f"and Linf, {linf:g} mm. Give a carapace length in mm, such as 82.5."
        )
    growth_needed = np.log((linf - SETTLER_LENGTH) / (linf - size)).astype(precision)
    return growth_needed / np.where(k > 0, k, np.nan)


def share_below(edges: np.ndarray, length: float) -> np.ndarray:
    """The share of each size class that is under a length. Its animals are spread evenly."""
    return np.clip((length - edges) / np.diff(edges, append=edges[-1] + 1), 0, 1)
