"""The regional panels, and the cells that set a colour scale."""

import json

import numpy as np
import shapely
from PIL import Image
from pyproj import Transformer


def summary_of(run):
    return json.loads((run.folder / "summary.json").read_text("utf-8"))


def letters_at(run, regions, lon, lat):
    to_map = Transformer.from_crs(4326, run.layers["crs"].attrs["crs_wkt"], always_xy=True)
    points = shapely.points(*to_map.transform(lon, lat))
    inside = [shapely.box(*region["bounds"]).contains(points) for region in regions]
    return [
        "".join(r["letter"] for r, i in zip(regions, row, strict=True) if i)
        for row in np.transpose(inside)
    ]


def test_the_panels_hold_every_site_and_the_main_grounds(bundled_run):
    regions, sites = summary_of(bundled_run)["regions"], bundled_run.sites
    assert all(letters_at(bundled_run, regions, sites["longitude"], sites["latitude"]))
    # Grand Manan, Northumberland Strait, the Bay of Islands and Notre Dame Bay.
    grounds = letters_at(bundled_run, regions, [-66.7, -63.5, -58.3, -55], [44.6, 46, 49.2, 49.6])
    assert all(letter in found for letter, found in zip("ABCD", grounds, strict=True))
    whole = np.ptp(bundled_run.layers["x"].values)
    assert all(region["bounds"][2] - region["bounds"][0] < whole / 2 for region in regions)
    with Image.open(bundled_run.folder / "map_regions.png") as picture:
        assert picture.width == 2160


def test_a_map_that_is_close_enough_has_no_panels(ocean_run):
    assert summary_of(ocean_run)["regions"] == []
    assert not (ocean_run.folder / "map_regions.png").exists()
