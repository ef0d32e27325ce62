"""What a run writes, as other programs see it."""

import json
import re
import shutil
import subprocess

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import rasterio
import xarray as xr
from compliance_checker.runner import CheckSuite, ComplianceChecker

import lobstergis
from tests.helpers import map_undrawn
from tests.study.ocean import Ocean


@pytest.mark.skipif(not shutil.which("gdalinfo"), reason="gdalinfo is not installed (gdal-bin)")
def test_gdalinfo_reads_the_geotiffs(bundled_run):
    for sex in ("male", "female"):
        command = ["gdalinfo", "-json", bundled_run.folder / f"k_{sex}.tif"]
        info = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
        assert "Lambert Azimuthal Equal Area" in info["coordinateSystem"]["wkt"]
        assert info["metadata"]["IMAGE_STRUCTURE"]["LAYOUT"] == "COG"
        bands = [(band["description"], band["noDataValue"]) for band in info["bands"]]
        assert bands == [(name, "NaN") for name in ("k", "lower", "upper", "applicable")]


def cf_complaints(path, report):
    CheckSuite.load_all_available_checkers()
    ComplianceChecker.run_checker(
        str(path), ["cf:1.9"], 0, "normal", output_filename=str(report), output_format="json"
    )
    found = json.loads(report.read_text())["cf:1.9"]
    checks = found["high_priorities"] + found["medium_priorities"]
    assert "§3.1 Units" in [check["name"] for check in checks]
    return [message for check in checks for message in check["msgs"]]


def test_layers_pass_the_cf_checker(bundled_run, tmp_path):
    assert cf_complaints(bundled_run.folder / "layers.nc", tmp_path / "cf.json") == []


@pytest.mark.parametrize("crs", ["EPSG:4326", "EPSG:32632"])
def test_so_do_layers_in_other_systems_with_warming(ocean_options, tmp_path, crs):
    lobstergis.map_growth(
        tmp_path / "run", plots=crs == "EPSG:4326", crs=crs, warming=1, **ocean_options
    )
    assert cf_complaints(tmp_path / "run" / "layers.nc", tmp_path / "cf.json") == []


def test_the_geotiffs_and_netcdf_hold_the_same_cells(bundled_run):
    layers = bundled_run.layers.sel(sex="female")
    with rasterio.open(bundled_run.folder / "k_female.tif") as raster:
        bands, corner = raster.read(), raster.xy(0, 0)
    np.testing.assert_array_equal(
        bands, layers[["k", "k_lower", "k_upper", "applicable"]].to_dataarray()
    )
    assert corner == (layers["x"][0], layers["y"][0])
    k, lower, upper = bands[:3, np.isfinite(bands[0])]
    assert ((lower > 0) & (lower < k) & (k < upper)).all()
    assert 0 < layers["depth"].min() < layers["depth"].max() <= 700


def test_the_tables_have_their_columns(bundled_run):
    expected = {
        "sites": "site sex k n latitude longitude depth temperature salinity fitted residual",
        "coefficients": "model sex term estimate se f p_value",
        "validation": "model scheme rmse weighted_rmse coverage",
    }
    for name, columns in expected.items():
        assert " ".join(pd.read_csv(bundled_run.folder / f"{name}.csv")).startswith(columns)
    assert set(bundled_run.coefficients["model"]) == set(bundled_run.validation["model"])
    assert {"latitude", "full", "environment", "mixed"} <= set(bundled_run.coefficients["model"])
    assert {"sites", "zones"} <= set(gpd.list_layers(bundled_run.folder / "sites.gpkg")["name"])


def test_the_report_is_one_offline_file(bundled_run):
    page = (bundled_run.folder / "report.html").read_text("utf-8")
    markup = re.sub(r"(?s)<script.*?</script>", "", page)  # tests/report watches the scripts run.
    links = re.findall(r'(?:src|href)="([^"]{1,10})', markup)
    assert links.count("data:image") == 10
    assert all(link.startswith(("data:", "#")) for link in links)
    assert "model-estimated" in page
    printed = (bundled_run.folder / "map.pdf").read_bytes()
    assert printed.startswith(b"%PDF")
    assert len(re.findall(rb"/Type /Page\b", printed)) == 2


def test_the_result_prints_and_plots(bundled_run):
    assert "53 sites" in repr(bundled_run)
    assert "<img" in bundled_run._repr_html_()
    assert [axes.get_title("left") for axes in bundled_run.plot().axes[:2]] == ["Males", "Females"]


def test_site_names_stay_text(ocean_options, tmp_path):
    names = {"S0": "<script>alert(1)</script>", "S1": "=1+1", "S2": r"$\x{$ é", "S3": "007"}
    sites = pd.read_csv(ocean_options["sites"]).replace({"site": names})
    run = lobstergis.map_growth(tmp_path / "run", **ocean_options | {"sites": sites})
    page = (run.folder / "report.html").read_text("utf-8")
    assert "<script>" not in page
    assert "&lt;script&gt;" in page
    assert set(names.values()) <= set(run.sites["site"])
    assert not re.search(r'^"?=', (run.folder / "sites.csv").read_text("utf-8-sig"), re.M)


def test_the_study_file_repeats_a_run_made_from_objects(tmp_path):
    sea = Ocean()
    grids = {name: sea.atlas(name) for name in ("temperature", "salinity")}
    first = map_undrawn(
        tmp_path / "first", sites=sea.sites(), bathymetry=sea.bathymetry(), months="11-2",
        bounds=sea.bounds, resolution=6, warming=-0.5, **grids,
    )  # fmt: skip
    layers = first.layers
    moved = first.folder.rename(tmp_path / "moved")
    again = map_undrawn(tmp_path / "again", config=moved / "study.toml")
    xr.testing.assert_allclose(again.layers, layers)
    assert "months = [1, 2, 11, 12]" in (moved / "study.toml").read_text()
