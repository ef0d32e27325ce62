import pandas as pd
import pytest

from lobstergis.errors import LobsterGISWarning
from lobstergis.io.records.moult_fits import SCHEDULE, read_moult_fits


def test_a_position_that_cannot_be_read_is_named():
    fits = pd.DataFrame({"latitude": ["45,5", "vers 44"], "longitude": -65})
    fits = fits.assign(**dict.fromkeys(SCHEDULE, 0.5) | {"large_length": 100})
    with pytest.warns(LobsterGISWarning, match="position cannot be read in 1 row.*at row 2"):
        found = read_moult_fits(fits)
    assert found["latitude"].fillna(0).tolist() == [45.5, 0]
