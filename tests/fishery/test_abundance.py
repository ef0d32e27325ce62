import json

import numpy as np
import pandas as pd
import pytest

from lobstergis.fishery.abundance import petersen, standing_stock


def sample(marked, examined, recaptured):
    return pd.DataFrame({"marked": [marked], "examined": [examined], "recaptured": [recaptured]})


def test_estimates_and_limits_agree_with_fsa(reference):
    for peer in json.loads((reference / "peers/chapman.json").read_text())["fits"].values():
        counts = sample(peer["M"], peer["n"], peer["m"])
        ours = petersen(counts, subtract_one=True).iloc[0]
        assert ours["estimate"] == pytest.approx(peer["N_unrounded"])
        assert ours["se"] == pytest.approx(peer["SE_printed"], abs=0.05)
        assert petersen(counts)["estimate"][0] == pytest.approx(peer["N_unrounded"] + 1)
        if peer["m"]:
            # FSA gives the first stock that is rejected as too large, and we the last that is not.
            limits = [float(limit) for limit in peer["ci95"]["hypergeometric"]]
            assert [ours["lower"], ours["upper"] + 1] == limits


@pytest.mark.parametrize("counts", [(50, 40, 0), (50, 40, 1), (1, 1, 1), (12, 12, 11), (50, 3, 3)])
def test_limits_enclose_the_estimate_and_allow_for_every_animal_seen(counts):
    marked, examined, recaptured = counts
    row = petersen(sample(*counts)).iloc[0]
    assert marked + examined - recaptured <= row["lower"] <= row["estimate"] <= row["upper"]
    assert np.isinf(row["upper"]) == (recaptured == 0)


@pytest.mark.parametrize(("marked", "least"), [(25, 0.94), (400, 0.92)])
def test_summed_limits_hold_a_known_stock(marked, least):
    surveys = 150
    recaptured = np.random.default_rng(0).hypergeometric(marked, 2000 - marked, 300, 2 * surveys)
    samples = pd.DataFrame(
        {"year": np.repeat(range(surveys), 2), "sex": ["male", "female"] * surveys}
    ).assign(marked=marked, examined=300, recaptured=recaptured)
    table = standing_stock(samples, by=["year"])
    assert ((table["lower"] <= 4000) & (table["upper"] >= 4000)).mean() >= least
    assert table["estimate"].mean() == pytest.approx(4000, rel=0.08)
