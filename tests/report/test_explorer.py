"""The report's interactive map, in real Chromium with no network."""

import json
import re

import geopandas as gpd
import numpy as np
import pytest
import shapely
from pyproj import Geod, Transformer

import lobstergis
from lobstergis.report import explorer
from lobstergis.report.looks import LOOKS
from tests.study.ocean import Ocean

pytestmark = pytest.mark.slow
SITE = '</script><img src=x onerror="alert(1)">'
AREA = "<b>&amp;</b><!--"
FAR_SEA = Ocean(179.3, -40)
PHONE = {"viewport": {"width": 360, "height": 740}, "has_touch": True, "is_mobile": True}
ROWS = {
    "k": ("k", 4),
    "Age at legal size": ("age_at_legal_size", 1),
    "k after warming": ("k_projected", 4),
    "Change in k": ("k_change", 4),
}


@pytest.fixture(scope="module")
def far_run(tmp_path_factory):
    """Across 180 degrees, with warming and an area, and markup for names."""
    folder = tmp_path_factory.mktemp("far")
    sites = FAR_SEA.sites().replace({"site": {"S12": SITE}})
    halves = shapely.box(179.5, -40.5, 180, -39.5) | shapely.box(-180, -40.5, -179, -39.5)
    areas = gpd.GeoDataFrame({"name": [AREA]}, geometry=[halves], crs=4326)
    options = FAR_SEA.write(folder) | {"sites": sites, "areas": areas, "warming": 2}
    return lobstergis.map_growth(folder / "run", **options)


def cell_at(layers, lon, lat):
    to_map = Transformer.from_crs(4326, layers["crs"].attrs["crs_wkt"], always_xy=True)
    x, y = to_map.transform(lon, lat)
    return layers.sel(x=x, y=y, method="nearest"), x, y


def check_what_is_said(seen, cell):
    """Every number of the panel, against one cell of layers.nc."""
    for (row, sex), lines in seen.table.items():
        (name, decimals), own = ROWS[row], cell.sel(sex=sex)
        wanted = [float(own[name + end]) for end in ("", "_lower", "_upper") if name + end in own]
        numbers = [float(number) for number in re.findall(r"-?[\d.]+", " ".join(lines))]
        assert numbers == pytest.approx(wanted, abs=0.5001 * 10**-decimals)
        judge = "applicable_projected" if name in ("k_projected", "k_change") else "applicable"
        assert ("extrapolated" in lines) == (own[judge] == 0)
    for name, decimals in (("temperature", 1), ("depth", 0), ("habitat", 2)):
        found = re.search(rf"{name} (-?[\d.]+)", seen.said, re.I)
        assert bool(found) == (name in cell)
        if found:
            assert float(found[1]) == pytest.approx(float(cell[name]), abs=0.5001 * 10**-decimals)


def click_about(seen, layers, places):
    """Check each click, and return the longitudes and the tables of those on the mapped sea."""
    found = []
    for across, down in places:
        said = seen.click(across, down)
        cell, x, y = cell_at(layers, *seen.position)
        if "No mapped seabed" in said:
            beyond = max(abs(cell.x - x), abs(cell.y - y)) > 1000
            assert beyond or np.isnan(cell["depth"])
        else:
            assert np.hypot(cell.x - x, cell.y - y) < 900  # The centre, to 0.01 degree.
            check_what_is_said(seen, cell)
            found.append((seen.position[0], seen.table))
    return found


def test_a_click_gives_the_layers_values(visit, bundled_run):
    seen = visit(bundled_run)
    places = [(0.36, 0.55), (0.42, 0.64), (0.55, 0.36), (0.85, 0.3), (0.6, 0.53), (0.2, 0.2)]
    tables = [table for _, table in click_about(seen, bundled_run.layers, places)]
    assert len(tables) >= 4
    assert all(len(table) == 4 for table in tables)
    assert {"extrapolated" in table["k", "male"] for table in tables} == {True, False}


def test_a_study_across_180_degrees_with_warming(visit, far_run):
    seen = visit(far_run)
    places = [(across, 0.35) for across in (0.3, 0.38, 0.42, 0.55, 0.62)]
    found = click_about(seen, far_run.layers, places)
    assert {np.sign(lon) for lon, _ in found} == {1, -1}
    assert all(len(table) == 8 for _, table in found)


@pytest.mark.parametrize("fixture", ["bundled_run", "far_run"])
def test_each_layer_is_drawn_in_the_colour_of_its_value(visit, request, fixture):
    run = request.getfixturevalue(fixture)
    seen, layers = visit(run), run.layers
    ranges = json.loads((run.folder / "summary.json").read_text("utf-8"))["ranges"]
    shown = {
        "k, females": ("k", "k", "female"),
        "Age at legal size, males": ("age_at_legal_size", "age", "male"),
        "Seabed temperature": ("temperature", "temperature", None),
    }
    if fixture == "far_run":
        shown["k after warming, males"] = ("k_projected", "k", "male")
        seen.page.uncheck("#map-areas")
        place = (0.5, 0.3)
    else:
        shown["Habitat"] = ("habitat", "habitat", None)
        place = (0.85, 0.3)  # Cold, and so faded.
    seen.page.uncheck("#map-sites")
    seen.page.mouse.move(*seen.pixel(*place))
    for _ in range(3):
        seen.page.mouse.wheel(0, -600)
        seen.settle()
    assert seen.km_per_pixel < 0.15
    # The cell that is asked about is outlined in red.
    cell, _, _ = cell_at(layers, *seen.centre())
    red = (np.abs(seen.picture() - (0xE8, 0x45, 0x2C)).max(axis=2) < 3).nonzero()
    row, column = ((each.min() + each.max()) // 2 for each in red)
    seen.map.press("Escape")
    for label, (name, palette, sex) in shown.items():
        seen.page.select_option("#map-layer", label=label)
        assert seen.page.inner_text("#map-title").startswith(label)
        low, high = ranges[palette]
        value = float(cell[name].sel(sex=sex) if sex else cell[name])
        colour = np.array(LOOKS[name].colours((value - low) / (high - low))[:3])
        patch = seen.picture()[row - 8 : row + 8, column - 8 : column + 8].reshape(-1, 3)
        assert np.median(patch, axis=0) == pytest.approx(255 * colour, abs=8)
        judge = "applicable_projected" if name == "k_projected" else "applicable"
        assert (np.ptp(patch, axis=0).max() > 30) == bool(sex and cell[judge].sel(sex=sex) == 0)


def test_wheel_double_click_and_keys_zoom_and_pan(visit, bundled_run):
    seen = visit(bundled_run)
    mouse, middle = seen.page.mouse, seen.pixel()
    mouse.move(*middle)
    for zoom_in in (
        lambda: mouse.wheel(0, -120),
        lambda: mouse.dblclick(*middle),
        lambda: seen.map.press("+"),
    ):
        before = seen.km_per_pixel
        zoom_in()
        assert seen.km_per_pixel < before * 0.75
    start = seen.centre()
    seen.map.press("ArrowUp")
    assert seen.centre()[1] > start[1] + 0.1
    mouse.down()
    mouse.move(middle[0] + 200, middle[1], steps=4)
    mouse.up()
    assert seen.centre()[0] < start[0] - 0.3


def test_the_scale_is_true_and_the_controls_work(visit, bundled_run):
    seen = visit(bundled_run)
    whole, ticks = seen.km_per_pixel, seen.page.inner_text("#map-ticks")
    seen.page.select_option("#map-region", index=2)
    assert seen.km_per_pixel < whole / 2
    ends = []
    for across in (0.1, 0.9):
        seen.click(across)
        ends.append(seen.position)
    km = Geod(ellps="WGS84").line_length(*zip(*ends, strict=True)) / 1000
    assert km == pytest.approx(seen.km_per_pixel * 0.8 * seen.map.bounding_box()["width"], rel=0.04)
    assert seen.page.inner_text("#map-ticks") == ticks
    seen.page.check("#map-fit")
    assert seen.page.inner_text("#map-ticks") != ticks
    with_sites = seen.picture()
    seen.page.uncheck("#map-sites")
    assert (seen.picture() != with_sites).any(axis=2).sum() > 200


def test_it_works_on_a_phone(visit, bundled_run):
    seen = visit(bundled_run, **PHONE)
    assert seen.page.evaluate("document.documentElement.scrollWidth") == 360
    x, y = seen.pixel(0.4, 0.58)
    seen.page.touchscreen.tap(x, y)
    seen.page.wait_for_selector("#map-values table")
    check_what_is_said(seen, cell_at(bundled_run.layers, *seen.position)[0])
    assert seen.page.eval_on_selector("#map-values", "box => box.scrollWidth <= box.clientWidth")
    seen.page.get_by_role("button", name="Close").tap()
    assert not seen.said
    x, y = seen.pixel(0.4, 0.58)  # Playwright scrolls the page while it waits for a button.
    screen = seen.page.context.new_cdp_session(seen.page)

    def touch(*moments):
        kinds = ["touchStart", *["touchMove"] * (len(moments) - 1), "touchEnd"]
        for kind, offsets in zip(kinds, [*moments, ()], strict=True):
            points = [{"x": x + offset, "y": y} for offset in offsets]
            screen.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": points})
            seen.page.wait_for_timeout(60)

    before = seen.km_per_pixel
    touch((-20, 20), (-50, 50), (-80, 80))
    assert seen.km_per_pixel < before / 2
    start = seen.centre()
    seen.map.press("Escape")
    touch((80,), (40,), (0,))
    assert seen.centre()[0] > start[0] + 0.5


def test_markup_in_a_name_stays_text(visit, far_run):
    seen, site = visit(far_run), far_run.sites.query("site == @SITE").iloc[0]
    # Find the site on the screen from two clicks near it.
    near, far = np.array([0.45, 0.45]), np.array([0.5, 0.5])
    places = []
    for share in (near, far):
        seen.click(*share)
        places.append(np.array(seen.position) % 360)
    wanted = np.array([site["longitude"], site["latitude"]]) % 360
    share = near + (wanted - places[0]) / (places[1] - places[0]) * (far - near)
    tries = (share + np.array([i, j]) * 0.006 for i in (0, -1, 1, -2, 2) for j in (0, -1, 1))
    for each in tries:
        seen.click(*each)
        seen.page.wait_for_timeout(50)
        if SITE in seen.page.locator(".leaflet-tooltip").all_inner_texts():
            break
    assert SITE in seen.page.locator(".leaflet-tooltip").all_inner_texts()
    assert f"{SITE}. Measured k: males {site['k']:.4f} (n = 50)" in seen.said
    assert f"in area {AREA}" in seen.said
    assert seen.page.inner_text(".area-name") == AREA
    assert not seen.page.locator("img[src=x], b").count()
    assert "in area" not in seen.click(0.5, 0.1)
    seen.page.uncheck("#map-areas")
    assert not seen.page.locator(".area-name").count()


def test_the_still_maps_stand_in_without_scripts_and_in_print(visit, bundled_run):
    still = "img[alt^='Growth rate k']"
    seen = visit(bundled_run, java_script_enabled=False)
    assert seen.page.is_visible(still)
    assert not seen.map.is_visible()
    seen = visit(bundled_run)
    assert not seen.page.is_visible(still)
    seen.page.emulate_media(media="print")
    assert seen.page.is_visible(still)
    assert not seen.map.is_visible()
    assert seen.page.evaluate("[...document.images].every(image => image.naturalWidth > 500)")


def test_a_fine_run_is_coarsened_and_says_so(visit, ocean_options, tmp_path, monkeypatch):
    """In degrees too, where a cell is not square on the ground."""
    monkeypatch.setattr(explorer, "MOST_MAPPED_CELLS", 2500)
    run = lobstergis.map_growth(tmp_path / "run", **ocean_options, crs=4326)
    seen = visit(run)
    assert "coarsened to cells of 8 km" in seen.page.inner_text("#explorer")
    seen.click(0.45, 0.3)
    layers, (lon, lat) = run.layers, seen.position
    k = layers["k"].sel(sex="male")
    y, x = k.dims
    block = k.where((abs(k[x] - lon) < 0.04) & (abs(k[y] - lat) < 0.04))
    assert 1 <= block.count() <= 9
    assert abs(block - float(seen.table["k", "male"][0])).min() <= 0.5001e-4
    seen.click(0.45, 0.7)
    height = seen.map.bounding_box()["height"]
    assert (lat - seen.position[1]) * 111.2 == pytest.approx(
        0.4 * height * seen.km_per_pixel, rel=0.07
    )
