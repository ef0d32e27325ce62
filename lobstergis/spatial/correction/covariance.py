"""How the atlas's errors at two places, depths and months go together."""

from dataclasses import dataclass, replace

import numpy as np

# What the covariance knows of a point. The last three are read off the atlas.
TRAITS = np.dtype(
    [
        ("x", float),
        ("y", float),
        ("height", float),
        ("month", np.int64),
        ("knot", np.int64),
        ("warmth", float),  # degrees C above 8; 0 for salinity
        ("mixing", float),  # what stirring the top 60 m would add
        ("gradient", float),  # the size of the change from a little above to a little below
    ]
)
VARIANCES = ("broad", "regional", "local", "noise")


def height(depth: np.ndarray) -> np.ndarray:
    """Depth counts by its logarithm: 10 m matters far more in the shallows than at 300 m."""
    return np.log1p(depth / 10)


@dataclass(frozen=True)
class Covariance:
    """A sum of errors, each with an exponential covariance. The defaults suit the bundled atlas.

    The `broad` error changes with depth, the `regional` one is the same from top to bottom, and
    the `local` one belongs to one knot. `yearly` and `half_yearly` are the variances of an error's
    seasonal waves, relative to that of its steady part. The `mixing` error is a multiple of the
    atlas's own layering, which is not there where tides stir the water.
    """

    broad: float = 2.5
    broad_km: float = 420
    broad_height: float = 1.5
    broad_yearly: float = 0.5
    regional: float = 0.7
    regional_km: float = 150
    regional_yearly: float = 0.5
    half_yearly: float = 0.1
    local: float = 0.02
    mixing: float = 0.04
    mixing_km: float = 500
    growth: float = 1.8
    """The factor by which errors are larger in water 10 degrees warmer."""
    noise: float = 0.65
    """The variance of one year's value about the climate."""
    noise_growth: float = 1.8
    noise_per_gradient: float = 0.6

    def scaled(self, factor: float) -> "Covariance":
        """The same shape, with every variance multiplied."""
        names = (*VARIANCES, "mixing")
        return replace(self, **{name: factor * getattr(self, name) for name in names})

    def between(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        """The matrix of covariances between two arrays of TRAITS."""
        a, b = first[..., :, None], second[..., None, :]
        km = np.sqrt((a["x"] - b["x"]) ** 2 + (a["y"] - b["y"]) ** 2)
        rise = (a["height"] - b["height"]) / self.broad_height
        apart = abs(a["month"] - b["month"])
        broad = np.exp(-np.sqrt((km / self.broad_km) ** 2 + rise**2))
        broad *= (self.broad * self._seasons(self.broad_yearly))[apart]
        near = self.regional * np.exp(km / -self.regional_km)
        near[a["knot"] == b["knot"]] += self.local
        near *= self._seasons(self.regional_yearly)[apart]
        size = self.growth ** (a["warmth"] / 10) * self.growth ** (b["warmth"] / 10)
        mixing = self.mixing * a["mixing"] * b["mixing"] * np.exp(km / -self.mixing_km)
        return size * (broad + near) + mixing

    def weather(self, traits: np.ndarray) -> np.ndarray:
        """The variance of one year's value: more in warm water, and in the thermocline."""
        warm = self.noise_growth ** (traits["warmth"] / 10)
        return self.noise * warm * (1 + self.noise_per_gradient * traits["gradient"])

    def _seasons(self, yearly: float) -> np.ndarray:
        """The correlation at 0 to 11 months apart."""
        angle = np.arange(12) * np.pi / 6
        waves = 1 + yearly * np.cos(angle) + self.half_yearly * np.cos(2 * angle)
        return waves / waves[0]
