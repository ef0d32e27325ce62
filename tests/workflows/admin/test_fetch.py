"""`fetch` against a server on this computer. No test reaches a live service."""

import tomllib

import netCDF4
import numpy as np
import pytest
import rasterio

import lobstergis
from lobstergis.errors import DownloadError, InputError, LobsterGISWarning, OutputError
from lobstergis.io.grids import windows
from lobstergis.io.grids.atlas import read_atlas
from lobstergis.io.grids.bathymetry import read_bathymetry
from lobstergis.io.polygons.shapes import read_eez
from lobstergis.io.remote import downloads, services
from lobstergis.io.remote.kept import gebco_cut
from lobstergis.io.remote.opendap import read_array
from lobstergis.study.settings import Settings
from tests.helpers import run_cli
from tests.io.grids import made_up_grids as truth

CHATHAM_RISE = (179.5, -44.0, 180.5, -43.5)
FUNDY = (-67.0, 44.5, -66.0, 45.0)
FILE = bytes(range(256)) * 4000

pytestmark = [
    pytest.mark.usefixtures("mirror"),
    pytest.mark.filterwarnings("ignore:The downloaded atlas is the mean"),
]


def finished(tmp_path):
    return sorted(path.name for path in tmp_path.glob("cache/downloads/*/*") if path.is_file())


def download(mirror, tmp_path, *faults):
    mirror.files.setdefault("/example.invalid/file", FILE)
    mirror.faults["/file"] = list(faults)
    path = downloads.download("https://example.invalid/file", tmp_path / "f", check=lambda p: None)
    return path.read_bytes()


def test_the_netcdf_library_reads_the_test_server_as_we_do(mirror, tmp_path):
    """So the server speaks real OPeNDAP, not just a dialect of our own."""
    ours = read_array(services.GEBCO, "elevation", np.s_[100:103, 500:504], tmp_path)
    with netCDF4.Dataset(services.GEBCO.replace("https:/", mirror.url)) as remote:
        assert np.array_equal(remote["elevation"][100:103, 500:504], ours)
    assert (ours < -1000).all()


def test_everything_arrives_for_a_study_across_180_degrees(tmp_path):
    steps = []
    fetched = lobstergis.fetch(bounds="179.5,-44,-179.5,-43.5", progress=lambda *s: steps.append(s))
    settings = Settings.of({}, fetched.config)
    assert settings.bounds == CHATHAM_RISE

    for variable in ("temperature", "salinity"):
        atlas = read_atlas(getattr(settings, variable), variable, (176, -47, 184, -41))
        assert atlas["period"].values.tolist() == list(range(1, 13))
        assert atlas["depth"].values.tolist() == truth.WOA_LEVELS
        assert atlas["lon"].values[[0, -1]].tolist() == [175.875, 184.125]
        july = atlas.sel(period=7, depth=100)
        assert truth.error_from(getattr(truth, variable), july, 100, 7) < 1e-4
        assert atlas.sel(depth=1100).isnull().all()
        assert "2023" in atlas.attrs["credit"]
    (depth,) = read_bathymetry(settings.bathymetry, CHATHAM_RISE)
    assert depth.shape == (124, 244)
    assert truth.error_from(truth.elevation, -depth) <= 0.5
    zones = read_eez(settings.eez, zones=None, bounds=CHATHAM_RISE)
    assert zones["zone"].tolist() == ["New Zealand (8455)"]
    assert zones.geometry[0].area == pytest.approx(0.5)

    for name in dict(steps):
        shares = [done for step, done in steps if step == name]
        assert shares == sorted(shares)
        assert shares[-1] == 1
    assert not list(tmp_path.rglob("*.unfinished"))


def test_the_command_prints_credits_and_config_and_a_second_run_downloads_nothing(mirror):
    result = run_cli("fetch", "--bounds", "-67,44.5,-66,45", "--annual")
    assert result.returncode == 0, result.stderr
    for text in ("World Ocean Atlas 2023", "Not for navigation", "CC BY 4.0", "map --config"):
        assert text in result.stdout
    assert "Downloading GEBCO" in result.stderr and "mean of 1955 to 2022" in result.stderr

    asked = len(mirror.requests)
    fetched = lobstergis.fetch(bounds=FUNDY, annual=True)
    assert len(mirror.requests) == asked
    assert str(fetched) == result.stdout.rstrip()
    # The published sites lie all along the coast, so they need data beyond the bounds.
    config = tomllib.loads(fetched.config.read_text())
    assert config["bathymetry"][1:] == ["bundled"]
    assert read_atlas(config["salinity"], "salinity", (-56, 50, -55, 51)).notnull().any()
    assert len(read_eez(config["eez"], zones=None, bounds=(-82, 31, -44, 59))) == 3


def test_a_failed_service_is_one_message_and_spares_the_others(mirror, tmp_path):
    mirror.faults["GEBCO"] = [404]
    result = run_cli(
        "fetch", "--bounds", "179,-44,180,-43", "--only", "bathymetry", "--only", "eez"
    )
    assert result.returncode == 2
    assert "Traceback" not in result.stderr
    assert all(text in result.stderr for text in ("HTTP 404", "gebco.net", "add --only eez"))
    assert len(mirror.asked("GEBCO_2025")) == 1
    assert [name[:3] for name in finished(tmp_path)] == ["eez"]


@pytest.mark.parametrize("fault", ["page", "short", "drop", "stall", 503])
def test_a_passing_fault_is_retried(mirror, monkeypatch, fault):
    if fault == "stall":
        monkeypatch.setattr(downloads, "TIMEOUT_S", (5, 0.5))
    mirror.faults = {"?elevation": [fault], "wfs": [fault]}
    files = lobstergis.fetch(bounds=CHATHAM_RISE, only=["bathymetry", "eez"]).files
    assert not any(mirror.faults.values())
    (depth,) = read_bathymetry([files["bathymetry"]], (178, -45, 182, -42.5))
    assert truth.error_from(truth.elevation, -depth) <= 0.5
    assert len(read_eez([files["eez"]], zones=None, bounds=CHATHAM_RISE)) == 1


@pytest.mark.parametrize(
    ("only", "piece", "fault", "message"),
    [
        ("atlas", "woa23", "page", "error page.*Down for maintenance.*--whole-files"),
        ("atlas", "woa23", 503, "failed 4 times.*HTTP 503"),
        ("atlas", "?t_an", "short", "cut off"),
        ("atlas", "?t_an", "zeros", "blank"),
        ("bathymetry", "?elevation", "drop", "cut off"),
        ("bathymetry", "?elevation", "zeros", "blank"),
        ("bathymetry", "GEBCO", "stall", "did not answer in time"),
        ("eez", "wfs", "empty", "no zone with MRGID 8456"),
        ("eez", "wfs", "short", "cut off"),
    ],
)
def test_a_lasting_fault_is_named_and_leaves_no_file(
    mirror, monkeypatch, tmp_path, only, piece, fault, message
):
    with monkeypatch.context() as patch:
        if fault == "stall":
            patch.setattr(downloads, "TIMEOUT_S", (5, 0.05))
        mirror.faults[piece] = [fault] * 9
        with pytest.raises(DownloadError, match=message):
            lobstergis.fetch(bounds=FUNDY, only=only, annual=only == "atlas")
    assert finished(tmp_path) == []
    mirror.faults.clear()
    assert lobstergis.fetch(bounds=FUNDY, only=only, annual=only == "atlas").files


def test_rewritten_depths_are_refused(mirror):
    mirror.levels[20] = 105
    with pytest.raises(DownloadError, match=r"depths .* were rewritten"):
        lobstergis.fetch(bounds=FUNDY, only="atlas")


def test_the_wrong_quantity_is_refused(mirror):
    """The reverse cannot be told by values alone: the Baltic has a salinity of 7."""
    mirror.faults["?t_an"] = ["swapped"]
    with pytest.raises(DownloadError, match="look like salinity"):
        lobstergis.fetch(bounds=FUNDY, only="atlas", annual=True)


def test_a_closed_server_is_said_to_be_out_of_reach(mirror):
    mirror.shutdown()
    mirror.server_close()
    with pytest.raises(DownloadError, match="cannot be reached"):
        lobstergis.fetch(bounds=FUNDY, only="eez")


@pytest.mark.filterwarnings("ignore:.*times as deep as GEBCO")  # The server's sea is made up.
def test_an_interrupted_run_asks_only_for_the_missing_pieces(mirror, monkeypatch, tmp_path):
    monkeypatch.setattr(windows, "_BLOCK_VALUES", 100_000)

    def interrupt(step, done):
        if done > 0.5:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        lobstergis.fetch(bounds=FUNDY, only="bathymetry", progress=interrupt)
    before = len(mirror.requests)
    assert finished(tmp_path) == []
    files = lobstergis.fetch(bounds=FUNDY, only="bathymetry").files
    assert len(dict(mirror.requests)) == len(mirror.requests) > before > 4
    assert truth.error_from(truth.elevation, -read_bathymetry([*files.values()], FUNDY)[0]) <= 0.5


def test_whole_files_are_resumed_cut_and_removed(mirror, tmp_path):
    for variable in ("temperature", "salinity"):
        name = f"woa23_decav_{variable[0]}00_04.nc"
        truth.woa(variable, levels=truth.WOA_LEVELS).to_netcdf(tmp_path / name)
        folder = f"/www.ncei.noaa.gov/data/oceans/woa/WOA23/DATA/{variable}/netcdf/decav/0.25"
        mirror.files[f"{folder}/{name}"] = (tmp_path / name).read_bytes()
    mirror.faults = {"_t00": ["drop"], "_s00": ["short"]}
    files = lobstergis.fetch(bounds=FUNDY, only="atlas", annual=True, whole_files=True).files
    assert "Range" in mirror.asked("_t00")[1]
    assert not mirror.asked("thredds")
    atlas = read_atlas([files["salinity"]], "salinity", FUNDY)
    assert truth.error_from(truth.salinity, atlas.sel(period=0, depth=50), 50) < 1e-4
    assert not list((tmp_path / "cache").rglob("woa23_decav*"))


def test_a_cut_of_gebco_is_downloaded_once_and_offline_says_so(mirror):
    path = gebco_cut((179.6, -43.9, 180.2, -43.6))
    (depth,) = read_bathymetry([path], CHATHAM_RISE)
    assert truth.error_from(truth.elevation, -depth) <= 0.5 and "2025" in depth.attrs["credit"]
    assert depth.shape == (122, 242)  # Half a degree by one, and a cell around.
    mirror.shutdown()
    mirror.server_close()
    assert gebco_cut((179.7, -43.8, 180.4, -43.55)) == path
    with pytest.raises(DownloadError, match=r"needs the internet.*cannot be reached.*bundled"):
        gebco_cut(FUNDY)


def test_someone_who_is_offline_is_not_kept_waiting(mirror, monkeypatch):
    monkeypatch.setattr(downloads, "_have_answered", set())
    mirror.shutdown()
    mirror.server_close()
    with pytest.raises(DownloadError, match="failed 2 times: it cannot be reached"):
        gebco_cut(FUNDY)


def test_gebco_has_a_second_address(mirror, tmp_path):
    lon, lat = truth.centres(174, 180, 1 / 240), truth.centres(-46, -42, 1 / 240)[::-1]
    cells = np.rint(truth.elevation(lon, lat[:, None])).astype("int16")
    grid = {"width": len(lon), "height": len(lat), "count": 1, "dtype": "int16", "crs": "EPSG:4326"}
    grid["transform"] = rasterio.Affine(1 / 240, 0, 174, 0, -1 / 240, -42)
    with rasterio.open(tmp_path / "copy.tif", "w", "COG", **grid) as raster:
        raster.write(cells, 1)
    mirror.files[services.GEBCO_COPY.removeprefix("https:/")] = (tmp_path / "copy.tif").read_bytes()
    mirror.faults["GEBCO_2025"] = [404]
    bounds = (176.5, -44, 177, -43.5)
    with pytest.warns(LobsterGISWarning, match="HTTP 404.*So the depths are GEBCO 2024"):
        fetched = lobstergis.fetch(bounds=bounds, only="bathymetry")
    (depth,) = read_bathymetry([fetched.files["bathymetry"]], bounds)
    assert truth.error_from(truth.elevation, -depth) <= 0.5
    assert "2024" in depth.attrs["credit"] and "2024" in fetched.credits[0]


def test_the_usa_includes_alaska():
    bounds = (-155, 56, -153, 58)
    zones = lobstergis.fetch(bounds=bounds, only="eez", eez_zone="USA").files["eez"]
    assert read_eez([zones], zones=["USA"], bounds=bounds)["zone"].tolist() == ["Alaska (8463)"]


def test_zones_are_chosen_by_mrgid_or_by_name(mirror):
    by_code = lobstergis.fetch(bounds=FUNDY, only="eez", eez_zone="CAN").files["eez"]
    assert [path.rpartition("&")[2] for path, _ in mirror.requests] == ["cql_filter=mrgid=8493"]
    by_name = lobstergis.fetch(bounds=FUNDY, only="eez", eez_zone="United States")
    assert by_name.files["eez"] != by_code
    assert Settings.of({}, by_name.config).eez_zone == ("United States",)
    with pytest.raises(InputError, match=r"Atlantis.*Canada"):
        lobstergis.fetch(bounds=FUNDY, only="eez", eez_zone="Atlantis")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"bounds": (-100, 0, 0, 60)}, r"million values.*GB.*Narrow --bounds"),
        ({"bounds": "-70,45"}, "west, south, east and north"),
        ({"only": "tides"}, "atlas, bathymetry or eez"),
    ],
)
def test_bad_options_are_refused_before_any_download(mirror, options, message):
    with pytest.raises(InputError, match=message):
        lobstergis.fetch(**options)
    assert not mirror.requests


def test_a_cache_that_cannot_be_written_is_named(tmp_path):
    (tmp_path / "cache").write_text("a file")
    with pytest.raises(OutputError, match="LOBSTERGIS_CACHE"):
        lobstergis.fetch(bounds=FUNDY)


def test_a_download_goes_on_for_as_long_as_it_gains(mirror, tmp_path):
    assert download(mirror, tmp_path, "drop", 503, 503, "drop", 503, 503, "drop") == FILE
    starts = [int(headers["Range"][6:-1]) for headers in mirror.asked("/file")[1:]]
    assert 0 < starts[0] < starts[3] < starts[6]
    assert [path.name for path in tmp_path.iterdir()] == ["f"]


@pytest.mark.parametrize("fault", ["no ranges", "wrong range", 416])
def test_a_download_starts_again_if_it_cannot_be_resumed(mirror, tmp_path, fault):
    assert download(mirror, tmp_path, "drop", fault) == FILE


def test_a_file_that_changed_between_runs_is_not_spliced(mirror, tmp_path):
    with pytest.raises(DownloadError):
        download(mirror, tmp_path, "drop", 404)
    mirror.files["/example.invalid/file"] = FILE[::-1]
    assert download(mirror, tmp_path) == FILE[::-1]
    assert "Range" in mirror.asked("/file")[-1]


def test_a_request_to_wait_is_heeded(mirror, monkeypatch, tmp_path):
    pauses = []
    monkeypatch.setattr(downloads.time, "sleep", pauses.append)
    assert download(mirror, tmp_path, 429) == FILE
    assert pauses == [7]


def test_an_oversized_download_is_refused(mirror, monkeypatch, tmp_path):
    monkeypatch.setattr(downloads, "MAX_BYTES", 1000)
    with pytest.raises(DownloadError, match="limit"):
        download(mirror, tmp_path)
