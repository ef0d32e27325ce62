"""What the report says first to a biologist with one area and a few sites."""

import re

import geopandas as gpd
import pandas as pd
import pytest
import shapely

import lobstergis


@pytest.fixture(scope="module")
def local(tmp_path_factory, private_cache):
    """The run, and its report's words."""
    folder = tmp_path_factory.mktemp("local")
    sites = {"site": ["A", "B"], "latitude": [46.5, 46.7], "longitude": [-64.3, -64.6]}
    pd.DataFrame(sites).assign(sex="M", k=[0.05, 0.06], n=80).to_csv(
        folder / "mine.csv", index=False
    )
    strait = gpd.GeoDataFrame(
        {"name": ["25"]}, geometry=[shapely.box(-65, 46.2, -64, 47.3)], crs=4326
    )
    run = lobstergis.map_growth(
        folder / "run", sites=folder / "mine.csv", areas=strait, focus="25", resolution=4, warming=2
    )
    page = re.sub(
        r"(?s)<(script|style|svg).*?</\1>", "", (run.folder / "report.html").read_text("utf-8")
    )
    return run, " ".join(re.sub(r"<[^>]*>", " ", page).split())


def test_it_leads_with_the_areas_weighted_means_and_their_change(local):
    run, words = local
    area, lead = run.areas.iloc[0], words[: words.index("How far to trust it")]
    assert lead.startswith("Lobster growth: Area 25, with a change of sea (+2 °C)")
    for name, form in {
        "k_male_habitat": ".3f", "age_male_habitat": ".1f", "k_male_habitat_change": "+.4f",
        "age_male_habitat_projected": ".1f",
    }.items():  # fmt: skip
        value, lower, upper = (format(area[name + end], form) for end in ("", "_lower", "_upper"))
        assert f"{value} {lower} to {upper}" in lead
    assert f"{area['k_male']:.3f} {area['k_male_lower']:.3f}" not in lead


def test_it_says_what_was_borrowed_and_read_and_ends_with_the_paper(local):
    _, words = local
    assert words.count("So the slope is borrowed") == 1
    assert "The depth of tagging is assumed" in words
    order = [
        "The slope is borrowed",
        "What the tags nearby add",
        "mine.csv, as the",
        "Beside the paper",
    ]
    assert sorted(order, key=words.index) == order


def test_the_headline_error_names_its_depth(bundled_run):
    page = " ".join((bundled_run.folder / "report.html").read_text("utf-8").split())
    error = bundled_run.validation.query("model == 'mixed' and scheme == 'region'")["weighted_rmse"]
    assert f"{error.item():.4f} a year at 20 m" in page
