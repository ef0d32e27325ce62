"""The figures, drawn from a made-up sheet of the Bay of Fundy and the southern Gulf."""

import json
import shutil
import subprocess
import warnings
from dataclasses import replace

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
import xarray as xr
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.text import Text
from PIL import Image
from pyproj import CRS

from lobstergis.errors import InputError, LobsterGISWarning, noting_warnings
from lobstergis.io import bundled
from lobstergis.report import maps
from lobstergis.report.looks import BLANK, LOOKS, OWN_SITE, THIN
from lobstergis.report.sheet import Sheet
from lobstergis.report.words import Words

SITES = {
    "Chance Harbour": (-66.35, 45.1), "Alma": (-64.95, 45.57), "Egmont Bay": (-64.2, 46.48),
    "Malpeque": (-63.7, 46.6), "Mine": (-64.5, 46.6),
}  # fmt: skip
STRAIT = (-65, 46, -63.5, 47)


@pytest.fixture(scope="module")
def sheet():
    """In degrees. k rises to the east, habitat is thin north of 47.5, and the west is unlike."""
    x, y = np.arange(-68.99, -59, 0.02), np.arange(48.49, 43, -0.02)
    lon, lat = np.meshgrid(x, y)
    sea = np.where(shapely.contains_xy(bundled.land(), lon, lat), np.nan, 1)
    k = (0.04 + 0.004 * (lon + 69)) * sea * np.array([1, 0.8])[:, None, None]
    by_sex = {
        "k": k,
        "k_change": np.where(lon > -60, np.nan, k / 5),
        "applicable": (lon > -67.5) * k / k,
    }
    by_sex["applicable_projected"] = by_sex["applicable"]
    shared = {"depth": 700 * (48.5 - lat) / 5.5, "habitat": (lat < 47.5) * 0.5}
    layers = xr.Dataset(
        {name: (("sex", "y", "x"), values) for name, values in by_sex.items()}
        | {name: (("y", "x"), values * sea) for name, values in shared.items()},
        {"sex": ["male", "female"], "y": y, "x": x, "crs": ((), 0, CRS(4326).to_cf())},
    )
    sites = pd.DataFrame(SITES.values(), columns=["longitude", "latitude"])
    sites = sites.assign(site=list(SITES), sex="male", published=[True] * 4 + [False])
    return Sheet(layers, bundled.land(), sites, credits=["Growth: my_tags.csv"])


def texts(figure):
    return [" ".join(text.get_text().split()) for text in figure.findobj(Text) if text.get_text()]


def patch_at(figure, lon, lat, reach=0):
    """The colours drawn around a place of the first panel."""
    figure.set_dpi(200)
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    x, y = figure.axes[0].transData.transform((lon, lat)).astype(int)
    picture = np.asarray(canvas.buffer_rgba())[::-1, :, :3] / 255
    return picture[y - reach : y + reach + 1, x - reach : x + reach + 1].reshape(-1, 3)


def named_areas(*names):
    boxes = [shapely.box(-64.8, 46.2, -64.2, 47), shapely.box(-63.5, 46.5, -62, 47.3)]
    return gpd.GeoDataFrame({"area": names}, geometry=boxes[: len(names)], crs=4326)


def test_a_layer_a_sex_an_extent_and_limits_on_the_users_axis(sheet):
    figure = Figure()
    ax = figure.subplots()
    assert maps.plot(sheet, "k", "female", STRAIT, (0.04, 0.05), ax) is figure
    assert (*ax.get_xlim(), *ax.get_ylim()) == pytest.approx((-65, -63.5, 46, 47))
    wanted = LOOKS["k"].colours((0.8 * (0.04 + 0.004 * 4.45) - 0.04) / 0.01)[:3]
    assert patch_at(figure, -64.55, 46.55)[0] == pytest.approx(wanted, abs=0.02)
    assert {"Females", "Summerside", "46.4°N"} <= set(texts(figure))


@pytest.mark.skipif(not shutil.which("pdftoppm"), reason="poppler is not on the PATH")
def test_a_pdf_has_the_cells_in_the_same_places(sheet, tmp_path):
    figure = maps.plot(sheet, sex="male", extent=(-65, 46, -62, 48))
    figure.savefig(tmp_path / "map.pdf")
    subprocess.run(
        ["pdftoppm", "-r", "200", "-singlefile", "map.pdf", "map"], cwd=tmp_path, check=True
    )
    printed = np.asarray(Image.open(tmp_path / "map.ppm"))[::-1] / 255
    for place in ((-63.3, 47.47), (-63.3, 47.53), (-62.1, 46.8)):  # Thin habitat starts at 47.5.
        drawn = patch_at(figure, *place)[0]
        x, y = figure.axes[0].transData.transform(place).astype(int)
        assert printed[y, x] == pytest.approx(drawn, abs=0.03)


def test_the_scale_bar_is_true(sheet):
    figure = maps.plot(sheet, sex="male", extent=STRAIT)
    (km,) = (float(text.split()[0]) for text in texts(figure) if text.endswith(" km"))
    (x, y) = next(line for line in figure.axes[0].lines if line.get_marker() == "|").get_data()
    assert np.ptp(x) * 111.4 * np.cos(np.radians(y[0])) == pytest.approx(km, rel=0.01)


def test_own_sites_stand_apart_and_are_credited(sheet):
    figure = maps.plot(sheet, sex="male", extent=STRAIT)
    assert patch_at(figure, *SITES["Mine"])[0] == pytest.approx(to_rgb(OWN_SITE), abs=0.01)
    assert patch_at(figure, *SITES["Egmont Bay"])[0] == pytest.approx((1, 1, 1), abs=0.01)
    said = " ".join(texts(figure))
    assert all(word in said for word in ("This study's tagging", "my_tags.csv", "GeoNames"))


def test_thin_habitat_has_no_values_colour_and_hatching_lets_the_value_through(sheet):
    figure = maps.plot(replace(sheet, change="+2 °C"), "k_change", "male")
    assert patch_at(figure, -63.3, 47.8)[0] == pytest.approx(to_rgb(THIN), abs=0.01)
    for name in ("k", "k_change", "age_at_legal_size"):
        palette = LOOKS[name].colours(np.arange(256))[:, :3]
        for grey in (THIN, BLANK):
            assert np.linalg.norm(palette - to_rgb(grey), axis=1).min() > 0.1
    assert patch_at(figure, -59.5, 44.5)[0] == pytest.approx(to_rgb(BLANK), abs=0.01)
    assert "No value for this change of sea" in texts(figure)
    hatched = patch_at(figure, -68.4, 43.4, reach=15)
    untouched = np.abs(hatched - np.median(hatched, axis=0)).max(axis=1) < 0.03
    assert 0.7 < untouched.mean() < 0.97
    assert np.ptp(patch_at(figure, -62.5, 43.5, reach=15), axis=0).max() < 0.05
    assert "Change in k (per year). Change of sea: +2 °C" in texts(figure)


def test_scales_span_the_cells_that_tell_but_depth_spans_all(sheet):
    layers = sheet.layers
    telling = layers["k"].where((layers["habitat"] > 0.1) & (layers["applicable"] == 1))
    assert sheet.ranges["k"] == pytest.approx(np.nanpercentile(telling, (0.5, 99.5)))
    assert sheet.ranges["depth"][1] == pytest.approx(float(layers["depth"].max()))


@pytest.mark.parametrize("pixels", [500, 170, 72])
def test_a_thinned_cell_is_centred_on_the_cell_that_it_shows(sheet, pixels):
    cells = sheet.cells(pixels=pixels)
    assert pixels * 0.9 < cells.mapped.shape[1] <= pixels
    x, y = (xr.DataArray(along) for along in cells.centres.T)
    wanted = sheet.layers["depth"].sel(x=x, y=y, method="nearest", tolerance=1e-6)
    np.testing.assert_allclose(cells.values("depth"), wanted, rtol=1e-6)


def test_french_leaves_no_phrase_in_english(sheet):
    sheet = replace(sheet, change="+1.5 °C", months="Jun, Aug", focus=named_areas("25"))
    sheet = replace(sheet, credits=[f"Habitat: {bundled.CREDITS['habitat']}"])
    english = set(texts(maps.plot(sheet, "k_change")))
    french = texts(maps.plot(replace(sheet, language="fr"), "k_change"))
    same = {text for text in english.intersection(french) if not text[0].isdigit()}
    assert same <= set(sheet.view.towns["name"])
    assert {"Zone 25", "64°O", "Variation de k (par an). Conditions modifiées : +1,5 °C"} <= {
        *french
    }
    assert "pour juin, août. Habitat : ajusté" in " ".join(french)
    untranslated = [look.title for look in LOOKS.values() if Words("fr")(look.title) == look.title]
    assert untranslated == ["k", "Habitat"]


def test_areas_show_their_weighted_means_under_distinct_names(sheet):
    areas = named_areas("Lobster Management Area 1", "Lobster Management Area 2")
    means = {f"k_{sex}{by}": k for sex in ("male", "female")
             for by, k in (("", [0.05, 0.03]), ("_habitat", [0.04, 0.06]))}  # fmt: skip
    areas = areas.assign(sea_km2=1, applicable_male=1, applicable_female=1, **means)
    figure = maps.area_map(replace(sheet, areas=areas))
    assert {"1", "2", "Mean k, weighted by habitat (per year)"} <= set(texts(figure))
    highest = LOOKS["k"].colours(1.0)[:3]
    assert patch_at(figure, -62.2, 47.15)[0] == pytest.approx(highest, abs=0.02)


def test_letters_that_the_font_lacks_give_one_warning(sheet):
    with warnings.catch_warnings(record=True) as heard, noting_warnings():
        warnings.simplefilter("always")
        figure = maps.plot(replace(sheet, focus=named_areas("龍蝦", r"漁場 $\x{$ é")), sex="male")
        FigureCanvasAgg(figure).draw()
    assert [each.category for each in heard] == [LobsterGISWarning]


def test_places_are_marked_with_their_rank(sheet):
    places = pd.DataFrame({"rank": [1, 2], "longitude": [-64.6, -64], "latitude": [46.8, 46.3]})
    axes = maps.plot(sheet, "habitat", extent=STRAIT, places=places).axes[0]
    marked = {text.get_text(): text.get_position() for text in axes.texts}
    assert (marked["1"], marked["2"]) == ((-64.6, 46.8), (-64, 46.3))


@pytest.mark.parametrize(
    ("asked", "reason"),
    [
        ({"layer": "growth"}, "no layer 'growth'. It has: k, "),
        ({"sex": "M"}, "Give 'male' or 'female'"),
        ({"limits": (0.08, 0.03)}, "lowest and highest"),
        ({"extent": (-64, 46)}, "west, south, east and north"),
        ({"extent": (63, 46, 65, 47)}, "No mapped sea"),
        ({"ax": [None]}, "choose a sex"),
    ],
)
def test_a_bad_request_is_refused(sheet, asked, reason):
    with pytest.raises(InputError, match=reason):
        maps.plot(sheet, **asked)


def test_regions_never_join_two_seas_across_land(sheet):
    names = [region["name"] for region in sheet.regions]
    assert names[0] == "Chance Harbour to Alma"
    assert not any("Alma" in name or "Chance" in name for name in names[1:])
    assert replace(sheet, focus=named_areas("25")).regions == []


@pytest.mark.parametrize(("count", "panels"), [(0, 0), (1, 1), (5000, 4)])
def test_regions_hold_any_number_of_sites(sheet, count, panels):
    lon, lat = np.linspace((-68, 43.5), (-60, 44.5), count).T
    sites = pd.DataFrame({"longitude": [*lon, 10], "latitude": [*lat, 45], "site": "S"})
    regions = replace(sheet, sites=sites).regions
    assert len(regions) == panels
    covered = shapely.union_all([shapely.box(*region["bounds"]) for region in regions])
    assert shapely.contains_xy(covered, lon, lat).all()


def test_the_default_maps_first_region_ends_at_the_head_of_fundy(bundled_run):
    regions = json.loads((bundled_run.folder / "summary.json").read_text("utf-8"))["regions"]
    assert len(regions) == 4 and regions[0]["name"].endswith(" to Alma")
    assert (bundled_run.folder / "map_regions.png").exists()
