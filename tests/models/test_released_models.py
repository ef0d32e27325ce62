"""Models that the first release fitted and saved; peers/released_models.py wrote them."""

import json

import pandas as pd
import pytest
from numpy.testing import assert_allclose

from lobstergis.models.fit import fit_model
from lobstergis.models.model import GrowthModel
from tests.models.conftest import PEERS

RELEASED = json.loads((PEERS / "released_models.json").read_text())
PLACES = pd.DataFrame(RELEASED["places"])

pytestmark = pytest.mark.parametrize(
    "released", RELEASED["models"], ids=lambda released: released["stored"]["formula"]
)


def test_a_released_model_loads_and_predicts_the_same(released):
    model = GrowthModel.from_dict(released["stored"])
    assert model.to_dict() == released["stored"]
    assert_allclose(model.predict(PLACES, "male"), pd.DataFrame(released["male"]), rtol=1e-10)
    assert model.predict(PLACES[:0], "male").empty


def test_a_released_formula_fits_the_same(released, sites):
    stored = released["stored"]
    link = None if stored["family"] == "lognormal" else stored["link"]
    model = fit_model(sites.assign(**RELEASED["extras"]), stored["formula"], link=link)
    ours, theirs = model.to_dict()["equations"]["male"], stored["equations"]["male"]
    assert ours["terms"] == theirs["terms"]
    for key in ("beta", "f", "p_value"):
        assert_allclose(ours[key], theirs[key], rtol=1e-6)
