import json
import pickle

import numpy as np
import pandas as pd
import patsy
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lobstergis.errors import InputError
from lobstergis.models.applicability import Applicability
from lobstergis.models.fit import fit_model
from lobstergis.models.formula import read_formula
from lobstergis.models.model import GrowthModel
from tests.models.simulation import simulate

SITES, PLACES = simulate(0, 30), simulate(1, 10)


def through_json(stored):
    return json.loads(json.dumps(stored, allow_nan=False))


@pytest.mark.parametrize(
    "choice",
    [
        {"model": "mixed"},
        {"model": "mean"},
        {"model": "latitude"},
        {"model": "log(k) ~ sex * center(temperature) + cr(depth, df=3)"},
        {"model": "k ~ bs(temperature, df=4) + standardize(np.log(depth))", "family": "gamma"},
        {"model": "k ~ C(zone) + I(temperature^2)", "link": "sqrt"},
    ],
    ids=str,
)
def test_a_saved_model_gives_the_very_same_numbers(choice):
    sites, places = (frame.assign(zone=frame["depth"] // 60) for frame in (SITES, PLACES))
    model = fit_model(sites, **choice)
    area = Applicability.fit(sites, model)
    saved_area = Applicability.from_dict(through_json(area.to_dict()))
    for saved in (
        GrowthModel.from_dict(through_json(model.to_dict())),
        pickle.loads(pickle.dumps(model)),
    ):
        assert saved.coefficients().equals(model.coefficients())
        assert saved.description == model.description
        for sex in ("male", "female"):
            expected = model.predict(places, sex)
            assert expected.notna().all(axis=None)
            # In pieces, too: a centre or a knot is the sites', not that of the places asked for.
            assert pd.concat(
                [saved.predict(places[:3], sex), saved.predict(places[3:], sex)]
            ).equals(expected)
            assert (saved_area.index(places, sex) == area.index(places, sex)).all()
            assert saved_area.threshold(sex) == area.threshold(sex)


@pytest.mark.parametrize(
    "term",
    [
        "open('{name}', 'w')",
        "I(open('{name}', 'w').close())",
        "__import__('pathlib').Path('{name}').touch()",
        "np.save(str(1), depth)",
        "I(depth.tofile(str(1)))",
        "I(open(chr(97), chr(119)))",
        "bs(depth, df=open(chr(97), chr(119)))",
        "C(depth, open(chr(97), chr(119)))",
        "I((lambda: 1)())",
        "I(depth.__class__)",
        "Q(depth)",
        "I(9**9**9**9)",
        "I(float64(depth))",
        "I(center(depth, depth))",
        "I(__builtins__)",
        "bs(depth, df=999999999)",
        "*".join("abcdefghijklmnopqrstuvwxyz"),
        "depth + " * 100 + "depth",
    ],
)
def test_a_colleagues_formula_cannot_run_code_or_run_for_ever(term, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    formula = "k ~ " + term.format(name="ran")
    with pytest.raises(InputError, match="formula"):
        fit_model(SITES, formula)
    with pytest.raises(InputError, match=r"saved model cannot be used.*formula"):
        GrowthModel.from_dict(fit_model(SITES, "mean").to_dict() | {"formula": formula})
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("number", ["(" * 30 + "9" + "**4)" * 30, "1 / 0", "(-1)**0.5"])
def test_arithmetic_on_plain_numbers_cannot_hang_or_crash(number):
    with pytest.raises(InputError, match="has no value at site"):
        fit_model(SITES, f"k ~ I(depth + {number})")


@pytest.mark.parametrize(
    "term",
    ["cr(depth, df=5)", "bs(depth, df=6)", "bs(depth, df=3, degree=1)", "standardize(depth)"],
)
def test_a_term_means_what_it_does_in_patsy(term):
    ours = fit_model(SITES, f"log(k) ~ {term}").equation("male").design
    columns = {"sex": np.ones(len(SITES)), "depth": SITES["depth"].to_numpy()}
    theirs = patsy.dmatrix(f"0 + {term}", columns)
    expected = theirs[:, 1:] if term.startswith("cr") else theirs
    np.testing.assert_allclose(ours.matrix(columns)[:, 1:], expected, atol=1e-12)


atoms = st.sampled_from(
    ["depth", "temperature", "sex", "k", "1", "0", "2.5", "1e999", "True", "1j", "0x" + "f" * 260]
)
expressions = st.recursive(
    atoms,
    lambda inner: st.builds(
        str.format,
        st.sampled_from(
            [
                *(f"{{}} {sign} {{}}" for sign in ["+", "-", "*", ":", "/", "^"]),
                *(f"{name}({{}})" for name in ["", "-", "I", "log", "exp", "C", "standardize"]),
                "bs({}, df=3)",
                "cr({}, {})",
            ]
        ),
        inner,
        inner,
    ),
    max_leaves=4,
)


@pytest.mark.filterwarnings("ignore::lobstergis.errors.LobsterGISWarning", "error::RuntimeWarning")
@settings(derandomize=True, deadline=None, database=None, max_examples=400)
@given(st.sampled_from(["k ~ ", "log(k) ~ "]), expressions)
def test_any_formula_gives_a_model_that_can_be_saved_or_a_plain_refusal(left, right):
    try:
        model = fit_model(SITES, left + right)
    except InputError:
        return
    saved = GrowthModel.from_dict(through_json(model.to_dict()))
    assert saved.predict(PLACES, "male").equals(model.predict(PLACES, "male"))


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("best", "Unknown model 'best'. Choose from mixed"),
        ("k ~ temperature^2", r"inside I\(\)"),
        ("k ~ temperature - 1", "the intercept always stays"),
        ("k ~ sex + depth", "fitted to each sex apart"),
        ("k ~ k_se", "not known at a new place"),
        ("k ~ log(depth", "not well formed"),
        ("log(k) ~ depth + (1 | site)", "random site effect is always included"),
    ],
)
def test_usual_slips_are_explained(formula, message):
    with pytest.raises(InputError, match=message):
        read_formula(formula)


@pytest.mark.parametrize(
    "damage",
    [
        {"beta": [1, 2]},
        {"beta": [1, 2, None]},
        {"covariance": (-np.eye(3)).tolist()},
        {"site_variance": -1},
        {"df": "many"},
        {"terms": ["intercept", "temperature", "sex[male]"]},
        {"state": {}},
    ],
    ids=str,
)
def test_a_damaged_model_gets_one_message(damage):
    stored = fit_model(SITES).to_dict()
    stored["equations"]["male"] |= damage
    with pytest.raises(InputError, match=r"saved model cannot be used.*Fit it again"):
        GrowthModel.from_dict(stored)


@pytest.mark.parametrize("stored", [None, [], {}, {"male": {"axes": []}}, {"formula": 1}])
@pytest.mark.parametrize("kind", [GrowthModel, Applicability])
def test_something_else_altogether_gets_one_message(kind, stored):
    with pytest.raises(InputError, match="cannot be used"):
        kind.from_dict(stored)
