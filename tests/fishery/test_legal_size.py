import numpy as np
import pytest

from lobstergis.errors import InputError
from lobstergis.fishery.legal_size import age_at_legal_size


def test_a_settler_grown_for_that_long_is_legal():
    k = np.array([0.02, 0.05, 0.1])
    years = age_at_legal_size(k, 75, linf=250)
    assert 250 - (250 - 9) * np.exp(-k * years) == pytest.approx(75)


@pytest.mark.parametrize(
    ("k", "published"), [(0.0532, 6.3), (0.0438, 7.3), (0.0392, 8.12), (0.0328, 9.47)]
)
def test_the_thesis_mean_ages_are_1_37_years_more(k, published):
    assert age_at_legal_size(k) + 1.37 == pytest.approx(published, abs=0.15)


@pytest.mark.filterwarnings("error")
def test_a_map_keeps_its_shape_its_precision_and_its_holes():
    k = np.array([[0.05, np.nan], [0.0, -0.01], [0.05, 0.05]], dtype="float32")
    ages = age_at_legal_size(k, [[82.5, 82.5], [82.5, 82.5], [np.nan, 75]])
    assert ages.dtype == "float32"
    assert np.isfinite(ages).tolist() == [[True, False], [False, False], [False, True]]
    assert ages[2, 1] < ages[0, 0]


@pytest.mark.parametrize("size", [3.25, 326, [82.5, 825]])
def test_a_size_that_cannot_be_reached_is_refused(size):
    with pytest.raises(InputError, match="carapace length in mm"):
        age_at_legal_size(0.05, size)
