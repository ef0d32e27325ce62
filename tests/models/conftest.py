import json
from pathlib import Path

import pandas as pd
import pytest

from lobstergis.io import bundled

PEERS = Path(__file__).parent / "peers"


@pytest.fixture
def published():
    """The sites of Raper (2012)."""
    return pd.read_csv(bundled.SITES)


@pytest.fixture
def sites():
    """30 simulated sites, four of them with one sex only."""
    return pd.read_csv(PEERS / "simulated_sites.csv")


@pytest.fixture
def r():
    """What R makes of `sites`; peers/fits.R has the calls."""
    return json.loads((PEERS / "fits.json").read_text())
