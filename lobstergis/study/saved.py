"""model.json, and holding a run's study.toml and inputs against it."""

import json
from collections.abc import Collection, Mapping
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from lobstergis.errors import InputError
from lobstergis.formats import FORMAT_VERSION
from lobstergis.io.results.staging import mend_interrupted
from lobstergis.io.results.study_file import check_version, checksum, input_files, with_sources
from lobstergis.models.applicability import Applicability
from lobstergis.models.local import LocalEffects
from lobstergis.models.model import GrowthModel, finite_array, reading
from lobstergis.options.settings import FITTED
from lobstergis.spatial.grid import Grid
from lobstergis.study.geography import Extent
from lobstergis.study.predictor import Predictor
from lobstergis.study.settings import Settings
from lobstergis.version import __version__


def fit_settings(settings: Settings) -> dict[str, Any]:
    """All that bears on the fit, as plain values. Files may move, so they are only counted."""
    options = {option.name: getattr(settings, option.name) for option in FITTED}
    plain = with_sources(options, lambda *_: "a file") | {"table_options": settings.table_options}
    return json.loads(json.dumps(plain, default=str))


@dataclass(frozen=True)
class SavedModel:
    """The predictor, where it was applied, the checksums of its inputs, and its `fit_settings`."""

    predictor: Predictor
    extent: Extent
    grid: Grid
    inputs: Mapping[str, Mapping[str, Any]]
    fitted_with: Mapping[str, Any]

    def write(self, folder: Path) -> None:
        fitted = {
            name: part.to_dict() if hasattr(part, "to_dict") else part
            for name, part in vars(self.predictor).items()
        }
        content = {
            "format_version": FORMAT_VERSION,
            "lobstergis_version": __version__,
            "fitted_with": self.fitted_with,
            "inputs": self.inputs,
            "extent": asdict(self.extent),
            "grid": asdict(self.grid),
        }
        # A line for each entry: indenting many sites' arrays would take a second.
        lines = [
            f"{json.dumps(key)}: {json.dumps(part)}" for key, part in (content | fitted).items()
        ]
        (folder / "model.json").write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")

    @classmethod
    def read(cls, folder: Path) -> "SavedModel":
        mend_interrupted(folder)
        path = folder / "model.json"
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
        applicability = None
        if not model.specification.loan:
            applicability = Applicability.from_dict(stored.get("applicability", {}))
        with reading(f"model in {path}"):

            def numbers(name: str, shape: tuple = (), since: int = 1) -> Any:
                if version < since or (since == 3 and stored[name] is None):
                    return None
                return finite_array(stored[name], shape, name).tolist()

            terms = len(model.equation(model.sexes[0]).beta)
            local = stored["local"] if version > 2 else None
            predictor = Predictor(
                model,
                {sex: float(finite_array(stored["linf"][sex], (), "linf")) for sex in model.sexes},
                numbers("shared_share"),
                numbers("place_km2"),
                applicability,
                numbers("deepest_site", since=2),
                numbers("temperatures", (2,), since=3),
                numbers("site_sd", since=3),
                local and LocalEffects.from_dict(local, terms),
            )
            bounds, core = (
                tuple(finite_array(stored["extent"][name], (4,), name).tolist())
                for name in ("bounds", "core")
            )
            inputs = {name: dict(entry) for name, entry in stored["inputs"].items()}
            fitted_with = dict(stored["fitted_with"]) if version > 2 else {}
            return cls(predictor, Extent(bounds, core), Grid(**stored["grid"]), inputs, fitted_with)

    def check_settings(self, stored: Settings, path: Path) -> None:
        """Refuse a study.toml that no longer says what the model was fitted with."""
        now = fit_settings(stored)
        for name, then in self.fitted_with.items():
            if name != "max_depth" and now.get(name) != then:
                raise edited(path, name, now.get(name), then)

    def check_inputs(self, settings: Settings, names: Collection[str]) -> None:
        """Before any is parsed: a run from someone else may name any file."""
        options = {name: getattr(settings, name) for name in names if name not in settings.given}
        for name, path in input_files(options):
            recorded = dict(self.inputs.get(name, {"unused": True}))
            recorded.pop("path", None)
            # Earlier releases kept no checksum for one variable of a file.
            unchecked = not recorded and "#" in path.name and name != "observations"
            if not unchecked and (found := checksum(path)) != recorded:
                state = "has changed since the run" if found else "is missing"
                raise InputError(
                    f"The run's input {path} {state}. Restore it, correct its path in the run's "
                    "study.toml, or run the map again."
                )


def edited(path: Path, name: str, now: Any, then: Any) -> InputError:
    return InputError(
        f"{path} has {name} = {now!r}, but the run's model was fitted with {then!r}. Undo that "
        "edit; or, to fit anew, give the file as --config instead of its folder as --run."
    )
