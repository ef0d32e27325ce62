import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from lobstergis import InputError, LobsterGISWarning, estimate_mortality
from lobstergis.errors import noting_warnings
from lobstergis.io.records.lengths import read_lengths
from tests.helpers import printed_by

EXAMPLE = Path(__file__).parents[3] / "data/simulated_lengths.csv"

pytestmark = pytest.mark.filterwarnings("error::lobstergis.LobsterGISWarning")


def animals(numbers, means, sd=3):
    lengths = np.random.default_rng(0).normal(np.repeat(means, numbers), sd)
    return pd.DataFrame({"CL (mm)": lengths.round()})


def read(where=None, **columns):
    return read_lengths(pd.DataFrame(columns), options={"where": where})


def test_the_command_recovers_the_simulated_classes(tmp_path):
    with noting_warnings() as heard:
        printed_by("mortality", EXAMPLE, "--weight", "0.001,2.95", "--out", tmp_path)
    assert not heard
    table = pd.read_csv(tmp_path / "mortality.csv")
    assert table["mean"].tolist() == pytest.approx([24, 38, 52, 65], abs=1)
    assert ((table["mortality"] - 0.5).abs() < 3 * table["mortality_se"])[1:].all()
    assert table["number_bin"].tolist() == pytest.approx(table["number"].tolist(), rel=0.15)
    assert table["survival"][1] == pytest.approx(table["number"][1] / table["number"][0])
    assert table["weight"][1] == pytest.approx(0.001 * table["mean"][:2].mean() ** 2.95)
    assert (tmp_path / "mortality.png").read_bytes().startswith(b"\x89PNG")


def test_raw_counted_and_binned_lengths_give_the_same_classes():
    raw = animals([2000, 1000], [30, 50])
    lengths = raw.iloc[:, 0]
    counts = (lengths // 2 * 2).astype(int).value_counts().sort_index()
    lower = counts.index
    forms = [
        lengths.value_counts().reset_index(),
        pd.DataFrame({"lower": lower - 0.5, "upper": lower + 1.5, "n": counts}),
        pd.DataFrame({"from": lower, "to": lower + 1, "frequency": counts}),
        pd.DataFrame({"size class": [f"{n}-{n + 1}" for n in lower], "count": counts}),
    ]
    columns = ["mean", "sd", "number"]
    expected = estimate_mortality(raw, classes=2).table[columns].to_numpy()
    for form in forms:
        found = estimate_mortality(form.reset_index(drop=True), classes=2).table[columns]
        assert found.to_numpy() == pytest.approx(expected, rel=0.01)


def test_omitted_bins_are_empty_and_the_last_may_be_open():
    histogram = read(length=["60-64", "50-54", "65+"], count=[2, 1, 3])
    assert histogram.edges.tolist() == [49.5, 54.5, 59.5, 64.5, np.inf]
    assert histogram.counts.tolist() == [1, 0, 2, 3]


def test_pooling_and_blank_lengths_are_reported():
    with pytest.warns(LobsterGISWarning, match="year 2019, 2020 are pooled"):
        assert read(lower=50, upper=55, count=[1, 2], year=[2019, 2020]).counts.tolist() == [3]
    with pytest.warns(LobsterGISWarning, match="for want of a length: row 2"):
        read(length=[50, None, 53])
    assert read({"sex": "male"}, length=[50, 60], sex=["M", "F"]).centres.tolist() == [50]


def test_lengths_headed_as_cm_are_converted():
    with pytest.warns(LobsterGISWarning, match="converted from cm to mm"):
        assert read(length_cm=[5.1, 5.2, 5.2]).centres.tolist() == [51, 52]
    with pytest.warns(LobsterGISWarning, match="converted from cm to mm"):
        assert read(length_cm=["5-5.5", "5.5+"], count=1).edges.tolist() == [50, 55, np.inf]


def test_a_column_that_numbers_the_animals_is_no_count():
    lengths = np.sort(animals([300], [30]).iloc[:, 0])
    with pytest.warns(LobsterGISWarning, match="'N°' numbers the rows"):
        assert read(length=lengths, **{"N°": range(1, 301)}).counts.sum() == 300


@pytest.mark.parametrize(
    ("options", "flag"),
    [
        ({"classes": 1, "interval": 2}, "--interval"),
        ({"classes": 1, "weight": (0.001, 3)}, "--weight"),
        ({"classes": 1, "spread": "free"}, "--spread"),
        ({"classes": 2, "bin_width": 0.5}, "--bin-width"),
        ({"classes": 2, "table_options": {"longitudes": "west"}}, "--longitudes"),
    ],
)
def test_an_option_with_nothing_to_do_is_pointed_out(options, flag):
    with pytest.warns(LobsterGISWarning) as caught:
        estimate_mortality(animals([2000, 1000], [30, 50]), **options)
    assert any(f"{flag} was not used" in str(each.message) for each in caught)


def test_half_yearly_classes_double_the_rate():
    sample = animals([2000, 1000], [30, 50])
    rate = estimate_mortality(sample, means=[30, 50], interval=0.5).table["mortality"][1]
    assert rate == pytest.approx(2 * np.log(2), abs=0.01)


@pytest.mark.parametrize(
    ("sample", "options", "message"),
    [
        (animals([500, 900], [30, 50]), {}, "Classes 1 and 2 have numbers that rise"),
        (animals([9000, 5000], [30, 35]), {"classes": 2}, "Classes 1 and 2 overlap too much"),
        (animals([500], [30]), {}, "only one size class"),
        (animals([500, 5], [30, 60]), {"classes": 2}, "Fewer than 10 animals make up class 2"),
        (animals([900, 500, 300], [30, 45, 60]), {"classes": 2}, "do not describe the lengths"),
    ],
)
def test_doubtful_classes_get_a_warning(sample, options, message):
    with pytest.warns(LobsterGISWarning) as caught:
        result = estimate_mortality(sample, **options)
    assert [str(warning.message) for warning in caught] == list(result.warnings)
    assert message in " ".join(result.warnings)
    assert not (result.table["mortality"] < 0).any()
    assert "data:image/png" in result._repr_html_()


@pytest.mark.parametrize(
    ("columns", "options", "message"),
    [
        ({"length": [50, -9]}, {}, "'-9' is not a carapace length"),
        ({"length": [50, 999]}, {}, "'999' is not a carapace length"),
        ({"length": [50, 51, 55]}, {}, "has 3 lengths"),
        ({"length": ["5-9", "Total"], "count": [40, 40]}, {}, "'Total' is not a range"),
        ({"weight": [50]}, {}, "needs a length column"),
        ({"length": range(20, 90), "homards": 5}, {}, "no count column"),
        ({"length": [*range(20, 80), 83, 90], "homards": 5}, {}, "no count column"),
        ({"length": np.repeat(range(20, 80), 2), "homards": 5}, {}, "no count column"),
        (animals([900, 500], [30, 50]) / 10, {}, "settlers alone"),
        ({"length": [50, 55], "count": [40, -1]}, {}, "'-1' is not a count"),
        ({"length": [50, 55], "count": [40, 30]}, {}, "fall into 2 bins"),
        ({"lower": [50, 52], "upper": [55, 57], "count": 30}, {}, "inside another bin"),
        ({"lower": [55], "upper": [50], "count": 30}, {}, "the lower first"),
        (animals([99], [30]), {"means": "30,300"}, "--means 300 is not within the sample"),
        (animals([99], [30]), {"means": [28, 32], "classes": 3}, "each of the 3 classes"),
        (animals([99], [30]), {"classes": 0}, "--classes is 0"),
        (animals([99], [30]), {"weight": "2.788,0.0021"}, "is not A,B"),
        (animals([99], [30]), {"where": "yaer=2020"}, "--where yaer=2020 matches no row"),
    ],
)
def test_unusable_samples_and_options_are_refused(columns, options, message):
    with pytest.raises(InputError, match=message):
        estimate_mortality(pd.DataFrame(columns), **options)


def test_the_raw_gulf_lengths_give_the_classes_of_mixdist(reference):
    peer = json.loads((reference / "peers/mixture.json").read_text())["fits"]["NONE"]
    expected = pd.DataFrame(peer["parameters"])
    with pytest.warns(LobsterGISWarning):
        table = estimate_mortality(
            reference / "lengths/sgsl_collector_lobsters.csv",
            where={"year": 2018, "site": "Skinner's Pond"},
            means=[8, 18, 30],
        ).table
    # mixdist was given right-closed 1 mm bins and we the lengths, so the fits differ a little.
    se = pd.DataFrame(peer["se"])
    assert table["number"].sum() == pytest.approx(peer["n"])
    assert ((table["number"] / peer["n"] - expected["pi"]).abs() < se["pi.se"]).all()
    assert ((table["mean"] - expected["mu"]).abs() < 0.5 + se["mu.se"]).all()


def test_a_fishery_sample_without_year_classes_gives_no_rate_marked_ok():
    # A simulated catch: traps select from about 75 mm, and numbers then fall off smoothly.
    random = np.random.default_rng(0)
    lengths = random.normal(78, 6, 5000) + random.exponential(12, 5000)
    with pytest.warns(LobsterGISWarning):
        result = estimate_mortality(pd.DataFrame({"CL (mm)": lengths.round()}))
    assert result.table["mortality"].notna().any()
    assert "ok" not in result.table["status"].tolist()
