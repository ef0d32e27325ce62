"""The report's interactive map, in real Chromium and Firefox with no network."""

import json
import re
import subprocess
import xml.etree.ElementTree as ET
from collections import Counter

import geopandas as gpd
import numpy as np
import pandas as pd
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
PHONE = {"viewport": {"width": 360, "height": 740}}
only_in_chromium = pytest.mark.parametrize("browser", ["chromium"], indirect=True)
TEXTS = """[...document.querySelectorAll("td, td small, th, figcaption")].flatMap(
    cell => [...cell.childNodes].filter(node => node.data).map(node => node.data))"""
ROWS = {
    "k": ("k", 4),
    "Age at legal size": ("age_at_legal_size", 1),
    "Projected k, +2 °C": ("k_projected", 4),
    "Change in k, +2 °C": ("k_change", 4),
    "Projected age at legal size, +2 °C": ("age_at_legal_size_projected", 1),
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
        judge = "applicable_projected" if "+2" in row else "applicable"
        assert lines[0].endswith("*") == (own[judge] == 0)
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
            if np.isnan(cell["shore_latitude"]):
                assert np.hypot(cell.x - x, cell.y - y) < 10  # The centre, in metres.
            check_what_is_said(seen, cell)
            found.append((seen.position[0], seen.table))
    return found


def test_a_click_gives_the_layers_values(visit, bundled_run):
    seen = visit(bundled_run)
    places = [(0.36, 0.55), (0.42, 0.64), (0.55, 0.36), (0.85, 0.3), (0.6, 0.53), (0.2, 0.2)]
    tables = [table for _, table in click_about(seen, bundled_run.layers, places)]
    assert len(tables) >= 4
    assert all(len(table) == 4 for table in tables)
    assert {table["k", "male"][0].endswith("*") for table in tables} == {True, False}


def test_a_study_across_180_degrees_with_warming(visit, far_run):
    seen = visit(far_run)
    places = [(across, 0.35) for across in (0.3, 0.38, 0.42, 0.55, 0.62)]
    found = click_about(seen, far_run.layers, places)
    assert {np.sign(lon) for lon, _ in found} == {1, -1}
    assert all(len(table) == 10 for _, table in found)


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
        shown["Projected k, +2 °C, males"] = ("k_projected", "k", "male")
        seen.page.uncheck("#map-areas")
        place = (0.5, 0.3)
    else:
        shown["Habitat"] = ("habitat", "habitat", None)
        seen.page.uncheck("#map-thin")
        place = (0.85, 0.3)  # Cold, and so grey until then.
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


def test_wheel_double_click_and_keys_zoom_and_pan(visit, browser, bundled_run):
    seen = visit(bundled_run)
    mouse, middle = seen.page.mouse, seen.pixel()
    mouse.move(*middle)
    ways = [lambda: mouse.wheel(0, -120), lambda: seen.map.press("+")]
    if browser.browser_type.name == "chromium":  # Firefox's driver sends two single clicks.
        ways.append(lambda: mouse.dblclick(*middle))
    for zoom_in in ways:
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


def test_on_a_phone_the_reading_leaves_the_place_in_sight(visit, bundled_run):
    seen = visit(bundled_run, **PHONE)
    assert seen.page.evaluate("document.documentElement.scrollWidth") <= 360
    seen.click(0.4, 0.58)
    assert "per year" in seen.said
    panel, frame = seen.page.locator("#map-values").bounding_box(), seen.map.bounding_box()
    assert panel["y"] >= frame["y"] + frame["height"] - 1
    assert panel["height"] + frame["height"] < 740


def test_on_a_phone_the_areas_table_is_whole(visit, far_run):
    widths = (
        visit(far_run, **PHONE)
        .page.locator(".scroll")
        .first.evaluate("box => [box.scrollWidth, box.clientWidth]")
    )
    assert widths[0] <= widths[1]


@only_in_chromium
def test_it_answers_to_fingers(visit, bundled_run):
    seen = visit(bundled_run, **PHONE, has_touch=True, is_mobile=True)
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
    seen.find(SITE)
    assert f"{SITE}. Measured k: males {site['k']:.4f} (n = 50)" in seen.said
    seen.page.mouse.move(*seen.pixel())
    assert seen.page.wait_for_selector(".leaflet-tooltip:not(.area-name)").inner_text() == SITE
    assert f"in area {AREA}" in seen.said
    seen.find(AREA)
    assert seen.page.inner_text(".area-name") == AREA
    assert not seen.page.locator("img[src=x], b").count()
    seen.page.select_option("#map-region", "whole")
    assert "in area" not in seen.click(0.5, 0.1)
    seen.page.uncheck("#map-areas")
    assert not seen.page.locator(".area-name").count()


@only_in_chromium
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


@only_in_chromium
def test_a_fine_run_is_coarsened_and_says_so(visit, ocean_options, tmp_path, monkeypatch):
    """In degrees too, where a cell is not square on the ground."""
    monkeypatch.setattr(explorer, "MOST_MAPPED_CELLS", 2500)
    run = lobstergis.map_growth(tmp_path / "run", **ocean_options, crs=4326)
    seen = visit(run)
    assert "coarsened to cells of" in seen.page.inner_text("#explorer")
    seen.click(0.45, 0.3)
    layers, (lon, lat) = run.layers, seen.position
    k = layers["k"].sel(sex="male")
    y, x = k.dims
    own = k.sel({x: lon, y: lat}, method="nearest", tolerance=1e-4)
    assert float(seen.table["k", "male"][0].rstrip("*")) == pytest.approx(float(own), abs=0.5001e-4)
    seen.click(0.45, 0.7)
    height = seen.map.bounding_box()["height"]
    assert (lat - seen.position[1]) * 111.2 == pytest.approx(
        0.4 * height * seen.km_per_pixel, rel=0.07
    )


def test_the_box_finds_a_name_or_a_position(visit, bundled_run):
    seen = visit(bundled_run)
    assert {"Boston", "Halifax"} <= set(seen.page.locator(".town").all_inner_texts())
    assert "Shediac" not in seen.page.inner_text("#map")
    for typed, place in {
        "sept iles": (-66.38, 50.2),
        "43.5, -68.25": (-68.25, 43.5),
        "46°30′N 64°30'W": (-64.5, 46.5),
    }.items():
        assert "per year" in seen.find(typed)
        assert Geod(ellps="WGS84").inv(*place, *seen.position)[2] < 12_000
    assert "Summerside" in seen.page.inner_text("#map")
    assert "off this map" in seen.find("-68.25, 43.5")
    assert "No town, site or area" in seen.find("Atlantis")


@only_in_chromium
def test_every_site_gives_a_reading_that_predict_repeats(visit, bundled_run):
    seen, said = visit(bundled_run), []
    for name in bundled_run.zones["site"]:
        assert f"{name}. Measured k" in seen.find(name)
        said.append((*seen.position, float(seen.table["k", "male"][0].rstrip("*"))))
    said = pd.DataFrame(said, columns=["longitude", "latitude", "k"])
    again = lobstergis.predict(said[["longitude", "latitude"]], run=bundled_run)
    np.testing.assert_allclose(again["k_male"], said["k"], atol=1.5e-4)
    typed = re.search(r"[\d.]+°N, [\d.]+°W", seen.said)[0]
    assert lobstergis.predict(at=typed, run=bundled_run)["k_male"][0] == again["k_male"].iloc[-1]


def test_the_verdict_says_what_is_extrapolated(visit, bundled_run):
    seen = visit(bundled_run)
    assert "k and age are extrapolated: deeper than the" in seen.find("42.45, -67.1")
    assert ", and colder than any site (1.6 °C)" in seen.find("46.9, -51.5")
    assert "k and age are not extrapolated" in seen.find("46.4, -64.3")


@only_in_chromium
def test_a_season_is_named_and_a_missing_age_has_a_reason(visit, tmp_path):
    bay = shapely.box(-67, 44.2, -66.3, 44.6)
    areas = gpd.GeoDataFrame({"name": ["Bay"], "size": [85]}, geometry=[bay], crs=4326)
    run = lobstergis.map_growth(
        tmp_path / "run", bounds=(-68, 43.5, -66, 45), resolution=8, months="6-8", areas=areas,
        legal_size="size",
    )  # fmt: skip
    seen = visit(run)
    assert seen.page.inner_text("#map-title").endswith("for Jun, Jul, Aug")
    assert "No age: no area gives a legal size here" in seen.find("43.8, -67.5")
    assert "°C in Jun, Jul, Aug" in seen.said
    assert "No age" not in seen.find("Bay")


def test_the_arrow_keys_go_through_the_closed_list_of_regions(visit, bundled_run):
    seen, views = visit(bundled_run), []
    seen.page.focus("#map-region")
    for _ in range(5):
        seen.page.keyboard.press("ArrowDown")
        views.append(seen.page.locator(".town").all_inner_texts())
    assert "Charlottetown" in views[2] and "Boston" not in views[2]
    assert len(set(map(tuple, views))) == 5


@only_in_chromium
@pytest.mark.parametrize("paper", ["A4", "Letter"])
def test_nothing_is_lost_in_print(visit, far_run, tmp_path, paper):
    seen, path = visit(far_run, viewport={"width": 1280, "height": 720}), tmp_path / "report.pdf"
    wide = "all => all.filter(box => box.scrollWidth > box.clientWidth).length"
    assert seen.page.eval_on_selector_all(".scroll", wide) == 0
    cells = seen.page.evaluate(TEXTS)
    seen.page.pdf(path=path, format=paper)
    subprocess.run(["pdftohtml", "-xml", "-zoom", "1", "-q", path, tmp_path / "read"], check=True)
    pages = ET.parse(tmp_path / "read.xml").findall("page")
    printed = " ".join(text for page in pages for text in page.itertext())
    numbers = re.compile(r"\d+\.\d+")
    wanted = Counter(number for cell in cells for number in numbers.findall(cell))
    assert f"{far_run.areas['k_female_lower'][0]:.3f}" in wanted
    assert not wanted - Counter(numbers.findall(printed))
    figures = [(page, box) for page in pages for box in page.findall("image")]
    figures = [(page, box) for page, box in figures if int(box.get("width")) > 300]
    assert len(figures) == seen.page.locator("img").count()  # One cut in two would count twice.
    words = [(page, box) for page in pages for box in page.findall("text")]
    for page, box in figures + words:
        assert int(box.get("left")) + int(box.get("width")) <= int(page.get("width")) - 40
        assert 40 <= int(box.get("top")) <= int(page.get("height")) - 40 - int(box.get("height"))
