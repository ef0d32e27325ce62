"""What is taken as known about American lobster."""

from collections.abc import Mapping

SEXES = ("male", "female")
LINF = 326.0
"""In mm of carapace: the largest lobster on record, with which the published k were fitted."""
LEGAL_SIZE = 82.5
"""In mm of carapace."""
RANGE = (-77.0, 35.0, -47.0, 53.0)
"""West, south, east, north: Cape Hatteras to southern Labrador."""
SITE_DEPTH = 20.0
"""In metres: an assumption about where the inshore fishery tags, not chosen by any score."""
SETTLER_LENGTH = 9.0
"""In mm of carapace, in the autumn that a lobster settles."""
SEASON_LEFT = 0.13
"""The share of the growing season that is left after the settlement survey."""
ANCHOR_LENGTH, ANCHOR_AGE = 81.0, 6.0
"""A length in mm and its age in years, which set t0."""
MIN_INCREMENT = 3.0
"""In mm. A smaller increment is measurement error, not a moult (Raper 2012)."""
MAX_K = 2.0
"""Per year. Spiny lobsters reach about 0.5; more than this is a percentage or a failed fit."""
MATURITY_SLOPE = 0.2
"""Of the log odds of being mature, per mm: about the median of DFO's and the US ogives."""
CLUTCHES, LARGE_FEMALE = (1 / 2, 2 / 3), 120.0
"""A mature female's clutches a year, below that length in mm and above it."""
WEIGHT_LAWS = {"male": (0.0010, 2.9504), "female": (0.0015, 2.857)}
"""A and B of grams = A mm^B (Mallet et al. 2006)."""
K_SD = 0.0075
"""Of one lobster's k, from year to year."""


def linf_in_words(linf: Mapping[str, float]) -> str:
    if len(set(linf.values())) == 1:
        return f"{min(linf.values()):g} mm"
    return " and ".join(f"{own:g} mm for {sex}s" for sex, own in linf.items())
