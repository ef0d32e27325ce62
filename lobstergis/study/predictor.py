"""A fitted model as it is applied to places, and as model.json stores it."""

import json
import os
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from lobstergis.errors import InputError
from lobstergis.formats import FORMAT_VERSION
from lobstergis.growth.age import AGE_MODELS
from lobstergis.io.results.study_file import check_version
from lobstergis.io.sources import user_path
from lobstergis.models.applicability import Applicability
from lobstergis.models.model import GrowthModel, finite_array, reading
from lobstergis.spatial.environment import Columns, Warming
from lobstergis.spatial.grid import Grid
from lobstergis.study.geography import Extent
from lobstergis.version import __version__

_NUMBERS = ("shared_share", "place_km2", "deepest_site")


@dataclass(frozen=True)
class Predictor:
    """`shared_share` and `place_km2` serve area means: see `models.area_means`.

    The model applies no deeper than `deepest_site`, in metres. Format 1 has no such limit.
    """

    model: GrowthModel
    applicability: Applicability
    linf: Mapping[str, float]
    shared_share: float
    place_km2: float
    deepest_site: float | None

    @property
    def linf_in_words(self) -> str:
        if len(set(self.linf.values())) == 1:
            return f"{min(self.linf.values()):g} mm"
        return " and ".join(f"{linf:g} mm for {sex}s" for sex, linf in self.linf.items())

    def answer(
        self, places: pd.DataFrame, legal_size: ArrayLike, age_model: str, warming: Warming | None
    ) -> Columns:
        """k, age at legal size, their bounds and applicability by sex; NaN where there is no k."""
        found: Columns = {}
        warmed = warming.apply(places) if warming else None
        for sex in self.model.sexes:
            found |= self._k(places, sex, sex)
            rates = [found[f"k_{sex}{end}"] for end in ("", "_upper", "_lower")]
            ages = AGE_MODELS[age_model].with_bounds(rates, legal_size, self.linf[sex])
            for end, age in zip(("", "_lower", "_upper"), ages, strict=True):
                found[f"age_{sex}{end}"] = age
            if warmed is not None:
                found |= self._k(warmed, sex, f"{sex}_projected")
                found[f"k_{sex}_change"] = found[f"k_{sex}_projected"] - found[f"k_{sex}"]
                found["warming"] = warmed["warming"].to_numpy()
        return found

    def _k(self, places: pd.DataFrame, sex: str, label: str) -> Columns:
        k, lower, upper = self.model.predict(places, sex).to_numpy().T
        applies = self.applicability.applicable(places, sex)
        if self.deepest_site is not None:
            applies &= places["depth"].to_numpy() <= self.deepest_site
        applicable = np.where(np.isnan(k), np.nan, applies)
        return {
            f"k_{label}": k,
            f"k_{label}_lower": lower,
            f"k_{label}_upper": upper,
            f"applicable_{label}": applicable,
        }


@dataclass(frozen=True)
class SavedModel:
    """The content of model.json: the predictor, where it was applied, and from what inputs."""

    predictor: Predictor
    extent: Extent
    grid: Grid
    inputs: Mapping[str, Mapping[str, Any]]

    def write(self, folder: Path) -> None:
        predictor = self.predictor
        content = {
            "format_version": FORMAT_VERSION,
            "lobstergis_version": __version__,
            "model": predictor.model.to_dict(),
            "linf": predictor.linf,
            **{name: getattr(predictor, name) for name in _NUMBERS},
            "extent": asdict(self.extent),
            "grid": asdict(self.grid),
            "inputs": self.inputs,
            "applicability": predictor.applicability.to_dict(),
        }
        (folder / "model.json").write_text(json.dumps(content, indent=1), encoding="utf-8")

    @classmethod
    def read(cls, run: str | os.PathLike) -> "SavedModel":
        path = user_path(run) / "model.json"
        try:
            content = path.read_bytes()
        except OSError as error:
            raise InputError(
                f"Cannot read {path}: {error.strerror}. Give --run the folder that "
                "`lobstergis map` wrote."
            ) from None
        with reading(f"model in {path}"):
            stored = json.loads(content)
            version = stored["format_version"]
        check_version(version, FORMAT_VERSION, path)
        model = GrowthModel.from_dict(stored.get("model", {}))
        applicability = Applicability.from_dict(stored.get("applicability", {}))
        with reading(f"model in {path}"):
            linf = {
                sex: float(finite_array(stored["linf"][sex], (), "linf")) for sex in model.sexes
            }
            known = [name for name in _NUMBERS if version > 1 or name != "deepest_site"]
            numbers: dict[str, Any] = {"deepest_site": None}
            numbers |= {name: float(finite_array(stored[name], (), name)) for name in known}
            bounds, core = (
                tuple(finite_array(stored["extent"][name], (4,), name).tolist())
                for name in ("bounds", "core")
            )
            inputs = {name: dict(entry) for name, entry in stored["inputs"].items()}
            predictor = Predictor(model, applicability, linf, **numbers)
            return cls(predictor, Extent(bounds, core), Grid(**stored["grid"]), inputs)
