"""Which value a setting takes: the one given, the one stored, or its default."""

from collections.abc import Mapping
from typing import Any

from lobstergis.options import MAP
from lobstergis.options.change import ChangeSettings
from lobstergis.options.declare import Job, options_of
from lobstergis.options.settings import SETTINGS, TAG_SETTINGS, USUAL_RESOLUTION
from lobstergis.species import SITE_DEPTH

CHANGE = [option.name for option in options_of(ChangeSettings)]
_OF_METHOD: dict[str, dict[str, Any]] = {
    "land-aware": {
        "model": "mixed",
        "site_effects": "local",
        "site_depth": SITE_DEPTH,
        "surveys": "bundled",
        "age_model": "moults",
    },
    "published": {
        "model": "environment",
        "site_effects": "none",
        "site_depth": "zone",
        "surveys": "none",
        "age_model": "curve",
    },
}
"""The defaults that come with a method."""


def in_force(given: Mapping[str, Any], stored: Mapping[str, Any], job: Job) -> dict[str, Any]:
    """Every setting, from checked values."""
    replaced = replaced_by(given, stored, job)
    stored_method = stored.get("method", "land-aware")
    method = given.get("method", stored_method)
    if method != stored_method:  # What came with a method changes with it.
        came = _defaults_of(stored_method, stored)
        replaced |= {name for name, value in came.items() if stored.get(name) == value}
    held = {name: value for name, value in stored.items() if name not in replaced} | dict(given)
    job.warn_of_unmet_needs(given, held)
    held = _defaults_of(method, held) | held
    return {name: held.get(name, option.check(None)) for name, option in SETTINGS.items()}


def replaced_by(given: Mapping[str, Any], stored: Mapping[str, Any], job: Job) -> set[str]:
    """The stored settings that go with one that was given anew."""
    followers = {
        "sites": {"tags", *TAG_SETTINGS},
        "tags": {"sites", "recaptures"},
        "model": {"family", "link"},
        "focus": {"bounds"},
        "warming": set(CHANGE),
        "year": {"warming"},
        "history": {"warming", "baseline"},
    }
    if stored.get("resolution") == USUAL_RESOLUTION:  # A run stores it, though nobody chose it.
        followers["focus"].add("resolution")
    if stored.get("focus"):  # Its resolution suited its size.
        followers["focus"].add("resolution")
        followers["bounds"] = {"focus", "resolution"}
        if job is not MAP:  # A map that is made again with new outlines is of the same area.
            followers["areas"] = {"focus", "resolution"}
    return set().union(*(followers.get(name, set()) for name in given))


def _defaults_of(method: str, options: Mapping[str, Any]) -> dict[str, Any]:
    """The rules of 0.1 had no moults."""
    defaults = _OF_METHOD[method]
    if options.get("rules") == "0.1" and defaults["age_model"] == "moults":
        return defaults | {"age_model": "stages"}
    return defaults
