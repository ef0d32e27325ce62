"""Scripts and stored runs from every release keep working. See docs/development.md."""

import inspect
import json
from pathlib import Path

import pandas as pd
import pytest

import lobstergis
from lobstergis.cli import build_app
from lobstergis.study.settings import Settings

RELEASED = Path(__file__).with_name("released")


def interface():
    """Each public function's parameters, and each command's flags."""
    found = {}
    for name in lobstergis.__all__:
        value = getattr(lobstergis, name)
        plain = isinstance(value, type) and issubclass(value, Exception)
        found[name] = [] if plain else list(inspect.signature(value).parameters)
    commands = [("lobstergis", build_app())]
    for name, command in commands:
        found[name] = [flag for parameter in command.params for flag in parameter.opts]
        commands += [(f"{name} {sub}", c) for sub, c in getattr(command, "commands", {}).items()]
    return found


@pytest.mark.parametrize("file", sorted(RELEASED.glob("interface*.json")), ids=lambda p: p.stem)
def test_no_released_name_or_option_is_gone(file):
    released, now = json.loads(file.read_text()), interface()
    assert {name: [p for p in old if p not in now[name]] for name, old in released.items()} == {
        name: [] for name in released
    }


@pytest.mark.parametrize("run", sorted(RELEASED.glob("format_*")), ids=lambda path: path.name)
def test_a_stored_run_still_opens_and_gives_its_k(run):
    places = pd.read_csv(run / "predicted.csv")
    found = lobstergis.Run(run).model.predict(places, "male")
    # From format 3 on, the map adds local effects to the curve.
    expected = places.filter(like="curve" if "curve" in places else "k_male").to_numpy()
    assert found.to_numpy() == pytest.approx(expected, rel=1e-9)
    assert Settings.of({}, run / "study.toml").months == (6, 7, 8, 9)
    again = lobstergis.predict(places[["latitude", "longitude"]], run=run)
    assert again["k_male"].tolist() == pytest.approx(places["k_male"].tolist(), rel=1e-5)


@pytest.mark.parametrize("run", sorted(RELEASED.glob("format_*")), ids=lambda path: path.name)
def test_a_stored_study_fitted_anew_gives_its_k(run):
    places = pd.read_csv(run / "predicted.csv")
    again = lobstergis.predict(places[["latitude", "longitude"]], config=run / "study.toml")
    for name in ("k_male", "k_male_upper"):
        assert again[name].tolist() == pytest.approx(places[name].tolist(), rel=1e-5)


def test_a_study_with_no_version_is_as_old_as_its_settings(tmp_path):
    (config := tmp_path / "study.toml").write_text("resolution = 5")
    with pytest.warns(lobstergis.LobsterGISWarning, match="format_version = 3"):
        assert Settings.of({}, config).site_depth == "zone"
    config.write_text("standard_error = 'robust'")
    with pytest.warns(lobstergis.LobsterGISWarning, match="methods of format 2"):
        second = Settings.of({}, config)
    assert (second.site_depth, second.site_effects, second.old_rules) == (20, "none", True)
    config.write_text("site_effects = 'local'")
    assert not Settings.of({}, config).old_rules
