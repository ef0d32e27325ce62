"""The intervals of areas under local effects, on simulated seas whose true means are known."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import lobstergis
from lobstergis.study.areas import summarise
from tests.helpers import boxes
from tests.models import local_seas
from tests.study.tagged_coast import on_the_ocean, tagged, with_truth

AREAS = {
    "tagged": (10.3, 44.5, 10.7, 45.5),
    "untagged": (11.5, 44.5, 12.2, 45.5),
    "small": (10.45, 46, 10.55, 46.1),
}


def inside(west, south, east, north):
    across = (np.arange(10) + 0.5) / 10
    lon, lat = np.meshgrid(west + (east - west) * across, south + (north - south) * across)
    return on_the_ocean(lon.ravel(), lat.ravel())


def simulated(options, seas):
    random, old = np.random.default_rng(0), tagged()
    sites = local_seas.measured(random, with_truth(random, old)).drop(columns="temperature")
    growth = lobstergis.fit_map(**options | {"sites": sites, "areas": boxes(AREAS)})
    tiles = growth.tiles_around(growth.polygons)
    tiles, rows = replace(tiles, each=list(tiles.each)), []
    places = pd.concat({"sites": old} | {name: inside(*box) for name, box in AREAS.items()})
    for _ in range(seas):
        sea = with_truth(random, places)
        model, local = local_seas.fitted(local_seas.measured(random, sea.loc["sites"]))
        local = replace(local, places=growth.predictor.local.places)
        refitted = replace(growth, predictor=replace(growth.predictor, model=model, local=local))
        means = summarise(refitted, growth.polygons, tiles).set_index("area")
        truth = np.exp(sea["log_k"]).groupby(level=0).mean()[means.index]
        lower, upper = means["k_female_lower"], means["k_female_upper"]
        found = {"held": truth.between(lower, upper), "width": np.log(upper / lower)}
        rows.append(pd.DataFrame(found | {"error": np.log(means["k_female"] / truth)}))
    return pd.concat(rows).groupby(level=0)


def test_they_hold_the_true_mean_and_are_as_wide_as_its_errors(ocean_options):
    found = simulated(ocean_options, 50)
    assert found["held"].mean().mean() >= 0.9
    needed = 2 * 1.96 * found["error"].std()
    assert (found["width"].mean() / needed).tolist() == pytest.approx([1, 1, 1], abs=0.25)
