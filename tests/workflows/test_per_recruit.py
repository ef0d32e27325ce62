import numpy as np
import pandas as pd
import pytest
from matplotlib.text import Text

import lobstergis
from lobstergis import InputError, LobsterGISWarning
from tests.helpers import boxes, map_undrawn, printed_by

pytestmark = pytest.mark.filterwarnings("ignore::lobstergis.LobsterGISWarning")

LFA_34 = {"at": (43.6, -66.1), "depth": 20}
# DFO's simulation of LFA 34 (Hubley, Cook and others, 2018): per cent more eggs than at 82.5 mm.
DFO = {0.68: {85: 19, 87.5: 35, 90: 62}, 0.82: {85: 33, 87.5: 58, 90: 115}}


def words_on(figure):
    return " ".join(" ".join(text.get_text() for text in figure.findobj(Text)).split())


@pytest.mark.parametrize("exploitation", DFO)
def test_minimum_sizes_in_lfa_34_are_within_a_factor_of_dfos(bundled_map, exploitation):
    measures = [f"minimum={size}" for size in DFO[exploitation]]
    table = lobstergis.per_recruit(
        **LFA_34, run=bundled_map, exploitation=exploitation, measure=measures
    ).table
    assert table["measure"].tolist() == ["current", *measures]
    assert set(table["maturity"]) == {96.5}
    ratios = 100 * table["eggs_change"][1:] / list(DFO[exploitation].values())
    assert ratios.between(1 / 1.8, 1.8).all()


def test_each_area_has_its_own_sizes_and_a_changed_sea_its_own_table(ocean_run, tmp_path):
    areas = boxes({"A": (10.2, 45, 11, 46), "B": (10.2, 45, 11, 46), "Dry": (8, 44, 9, 45)})
    areas.assign(gauge=[80, 82, 80], l50=[75, 75, 90]).to_file(tmp_path / "areas.gpkg")
    printed_by(
        "per-recruit", "--areas", tmp_path / "areas.gpkg", "--area-label", "name",
        "--run", ocean_run.folder, "--legal-size", "gauge", "--maturity", "l50", "--warming", -2,
        "--exploitation", "60%", "--measure", "minimum=+2", "--no-plots", "--out", tmp_path,
    )  # fmt: skip
    now, colder = (
        pd.read_csv(tmp_path / f"per_recruit{end}.csv", index_col=["area", "measure"])
        for end in ("", "_projected")
    )
    assert now["eggs"]["A", "minimum=+2"] == pytest.approx(now["eggs"]["B", "current"])
    assert now.loc["Dry", "reason"].item() == "no mapped sea"
    assert (colder["catch_weight"] < now["catch_weight"][colder.index]).all()
    assert (colder["eggs_lower"] < colder["eggs"]).all()
    assert not list(tmp_path.glob("*.p*"))


def test_the_page_says_what_is_assumed_and_where_the_defaults_come_from(bundled_map, tmp_path):
    result = lobstergis.per_recruit(
        **LFA_34, run=bundled_map, exploitation=0.68, today="maximum=127", measure="maximum=none",
        natural_mortality=0.12, out=tmp_path,
    )  # fmt: skip
    text = " ".join(result.summary.split())
    for words in ("published for LFA 34", "Campbell and Robinson", "mortality 0.12 (as given)"):
        assert words in text
    assert result.table["eggs_change"][1] < -0.5
    page = words_on(result.plot())
    assert "constant recruitment, no density dependence and no movement" in page
    assert "0.12 a year (0.08 to 0.16)" in page
    assert (tmp_path / "per_recruit.pdf").read_bytes().startswith(b"%PDF")
    at_rate = result.curves.query("measure == 'current'")
    assert np.interp(0.68, at_rate["exploitation"], at_rate["eggs"]) == pytest.approx(
        result.table["eggs"][0], rel=0.01
    )


def test_an_overview_has_the_changes_in_each_of_the_maps_areas(ocean_map):
    areas = boxes({"North": (10.2, 45, 11, 46), "South": (10.2, 44, 11, 45)})
    with pytest.warns(LobsterGISWarning, match="km from any published size at maturity"):
        result = lobstergis.per_recruit(
            run=ocean_map.asking(areas=areas, warming=1),
            exploitation=0.5,
            measure="minimum=90",
            language="fr",
        )
    eggs = result.plot().axes[0]
    assert eggs.get_xlabel() == "Variation des œufs (%)"
    np.testing.assert_allclose(eggs.lines[0].get_xdata(), 100 * result.table["eggs_change"][1::2])
    assert result.plot(projected=True).get_suptitle().endswith("(+1 °C)")
    page = words_on(result.plot("South"))
    assert "recrutement constant" in page
    assert "Avertissement : This map has no habitat" in page


def test_a_run_of_one_area_serves_its_neighbour_in_full(ocean_options, ocean_map, tmp_path):
    areas = boxes({"North": (10.2, 45, 11, 46), "South": (10.2, 44, 11, 45)})
    run = map_undrawn(tmp_path, **ocean_options | {"areas": areas, "focus": "North"})
    whole = ocean_map.areas(areas).set_index("area")["k_male"]
    for asked in ({}, {"areas": areas}, {"focus": "South"}):
        table = lobstergis.per_recruit(run=run, exploitation=0.5, **asked).table
        assert table["k"].tolist() == pytest.approx(whole[table["area"]].tolist(), rel=0.01)
        assert len(table) == (2 if "areas" in asked else 1)


def test_a_year_that_covers_a_sliver_of_an_area_gives_it_no_result(bundled_map):
    """Before 2007, the surveys reach only the mouth of the Gulf."""
    gulf = boxes({"Gulf": (-64, 46.5, -60.7, 47.3)})
    result = lobstergis.per_recruit(areas=gulf, run=bundled_map, exploitation=0.7, year=2000)
    assert 0 < bundled_map.areas(gulf, year=2000)["warming_share"].item() < 0.5
    assert result.projected is None


def test_a_point_without_that_year_says_so_once(bundled_map):
    result = lobstergis.per_recruit(at=(47.2, -54.4), run=bundled_map, exploitation=0.7, year=2012)
    assert sum("did not come near" in warning for warning in result.warnings) == 1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"exploitation": 68}, "--exploitation is 68. Give a share, such as 0.68"),
        ({"exploitation": None}, "Give --exploitation"),
        ({"measure": "maximum=80"}, "not above the minimum of 82.5"),
        ({"measure": ["notch=1", "notch=1"]}, "Give each once"),
        ({"today": "minimum=84"}, "as --legal-size"),
        ({"legal_size": 32.5}, "legal size at 43.6, -66.1 is 32.5"),
        ({"maturity": 9.65}, "--maturity is 9.65"),
        ({"mortality_range": "0.2,0.3"}, "a range that holds it"),
        ({"weight": "8.6663e-7,2.971572"}, "grams at 100 mm"),
        ({"at": None}, "This map has no areas"),
    ],
)
def test_impossible_input_gets_one_error_and_no_files(bundled_map, tmp_path, options, message):
    with pytest.raises(InputError, match=message):
        lobstergis.per_recruit(
            **LFA_34 | {"exploitation": 0.5} | options, run=bundled_map, out=tmp_path
        )
    assert not list(tmp_path.iterdir())
