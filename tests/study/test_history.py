"""An archive with a fault gives a message, and never a wrong mean."""

import os
import signal

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from distributed import LocalCluster

from lobstergis.accounts import noting_accounts
from lobstergis.errors import InputError, LobsterGISWarning
from lobstergis.study.history import read_history
from tests.io.ocean_models import made_up_models as models
from tests.io.ocean_models.made_up_models import BOUNDS, regular
from tests.io.ocean_models.test_layouts import assert_true

pytestmark = pytest.mark.filterwarnings("error::lobstergis.errors.LobsterGISWarning")
SUMMER = (7, 8)
DAYS = regular(pd.date_range("2011-01-01", "2012-12-31"))
JULY = slice("2012-07-10", "2012-07-20")


def with_july_days(value):
    days = DAYS.copy()
    days.loc[JULY] = value
    return days


@pytest.mark.parametrize(
    "archive",
    [
        regular().drop_sel(time="2012-07-15"),
        regular().where(regular().time != np.datetime64("2012-07-15")),
        regular().where(regular().time != np.datetime64("2012-07-15"), 0),
        DAYS.drop_sel(time=DAYS.time.loc[JULY]),
        DAYS.drop_sel(time=DAYS.time.loc["2012-07-02":"2012-07-31"]),
        with_july_days(np.nan),
    ],
    ids=["absent", "blank", "zeros", "days absent", "one day", "days blank"],
)
def test_a_year_that_lacks_a_month_is_left_out(archive):
    with pytest.warns(LobsterGISWarning, match="left out: Jul of 2012"):
        history = read_history([archive], BOUNDS, SUMMER)
    assert history["year"].values.tolist() == [2011]
    assert_true(history, 2011, 7.5)
    assert len(read_history([archive], BOUNDS, (8,))) == 2


def test_a_hole_in_the_deepest_level_is_not_filled_from_above(tmp_path):
    data = xr.load_dataarray(models.glorys(tmp_path))
    data.loc["2012-07-15", 100] = np.nan
    with pytest.warns(LobsterGISWarning, match="blank cells in 2012"):
        history = read_history([data], BOUNDS, SUMMER)
    assert history.sel(year=2012, lon=slice(-68, None)).isnull().all()


def test_every_fifth_day_and_yearly_means_are_whole():
    assert_true(read_history([DAYS[::5]], BOUNDS, (2, 3)).sel(year=2012), 2012, 2.5)
    yearly = regular().groupby("time.year").mean()
    assert_true(read_history([yearly], BOUNDS).sel(year=2012), 2012, 6.5)
    with pytest.raises(InputError, match=r"no year with all of Jul, Aug.*change --months"):
        read_history([yearly], BOUNDS, SUMMER)


@pytest.mark.parametrize(
    ("sources", "message"),
    [
        ([regular().groupby("time.month").mean()], "no dates of real years"),
        ([regular()[:12], regular()[12:, :, 12:]], "differ in their cells"),
        ([regular(), regular()[12:]], "both hold the January values of 2012"),
        ([regular()[3:15]], "It lacks Jan, Feb, Mar of 2011; Apr"),
    ],
)
def test_what_is_no_history_is_refused(sources, message):
    with pytest.raises(InputError, match=message):
        read_history(sources, BOUNDS)


def test_the_cache_keeps_the_notes_and_follows_the_files(tmp_path):
    def read():
        steps = []
        with noting_accounts() as told, pytest.warns(LobsterGISWarning, match="Aug of 2012"):
            found = read_history([tmp_path], BOUNDS, SUMMER, progress=lambda *s: steps.append(s))
        return found, told, steps

    regular()[:12].to_netcdf(tmp_path / "a.nc")
    regular()[12:19].to_netcdf(tmp_path / "b.nc", format="NETCDF3_CLASSIC")
    first, account, steps = read()
    assert steps[-1] == ("Reading the archive", 1)
    again, same, steps = read()
    assert (same, steps) == (account, [])
    xr.testing.assert_identical(again, first)
    (regular()[:12] + 1).to_netcdf(tmp_path / "a.nc")
    xr.testing.assert_allclose(read()[0], first + 1)
    (tmp_path / "b.nc").write_bytes((tmp_path / "b.nc").read_bytes()[:-4000])
    with pytest.raises(InputError, match=r"b\.nc is damaged or cut short"):
        read_history([tmp_path], BOUNDS, SUMMER)


def test_workers_read_the_files_and_one_may_die(tmp_path, monkeypatch):
    path, killed = models.roms(tmp_path), []
    options = {"threads_per_worker": 1, "dashboard_address": None, "host": "127.0.0.1"}
    with LocalCluster(n_workers=2, **options) as cluster, cluster.get_client() as client:
        workers = client.run(os.getpid)

        def kill_one(step, share):
            if step == "Reading the archive" and share > 0.2 and not killed:
                killed.append(min(workers.values()))
                os.kill(killed[0], signal.SIGKILL)

        address = cluster.scheduler_address
        monkeypatch.chdir(tmp_path)  # The workers stay where they were.
        history = read_history([path.name], BOUNDS, scheduler=address, progress=kill_one)
        with pytest.raises(InputError, match="every worker must see it"):
            gone = {"scheduler": address, "progress": lambda *_: path.unlink()}
            read_history([path], BOUNDS, SUMMER, **gone)
    assert killed
    assert_true(history, history["year"], 6.5)


def test_the_real_glorys_agrees_with_xarrays_own_mean(reference):
    path = reference / "ocean/glorys_bottom_2020_2025.nc"
    with pytest.warns(LobsterGISWarning, match="left out: Jan.* of 2020; Jun.* of 2025"):
        history = read_history([path], (-66, 42, -58, 46))
    plain = xr.load_dataarray(path).sel(time=slice("2021", "2024")).groupby("time.year").mean()
    plain = plain.sel(lon=history.lon, lat=history.lat, method="nearest")
    assert history.count() > 10_000
    np.testing.assert_allclose(history, plain, atol=1e-4)
