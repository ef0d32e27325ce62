"""The manual's recipe for R, in R."""

import os
import re
import shutil
import subprocess
from pathlib import Path

import pandas as pd
import pytest

import lobstergis

PAGE = Path(__file__).parents[2] / "docs" / "platforms.md"


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("Rscript"), reason="R is not installed (apt: r-base-core)")
def test_flags_blanks_and_accents_arrive_in_r(tmp_path, bundled_run):
    rows = [("Île d'été", 43.7, -69.5, 20), ("deep", 42.5, -69.5, 250), ("land", 46, -69.5, None)]
    stations = pd.DataFrame(rows, columns=["station", "latitude", "longitude", "depth"])
    table = lobstergis.predict(stations, run=bundled_run, out=tmp_path / "k.csv")
    (recipe,) = re.findall(r"(?s)```r\n(.*?)```", PAGE.read_text("utf-8"))
    show = 'cat(trusted$station, trusted$k_male, k$applicable_male[2], k$k_male[3], sep = "\\n")'
    printed = subprocess.check_output(
        ["Rscript", "-"],
        input=recipe + show,
        cwd=tmp_path,
        env=os.environ | {"LC_ALL": "C.UTF-8"},
        encoding="utf-8",
    )
    station, k, deep, on_land = printed.splitlines()
    assert (station, deep, on_land) == ("Île d'été", "FALSE", "NA")
    assert float(k) == pytest.approx(table["k_male"][0], rel=1e-5)
