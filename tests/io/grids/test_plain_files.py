"""A raster is only data: nothing that it says is followed."""

import os
import subprocess
import sys

import numpy as np
import pytest
import rasterio
import xarray as xr

from lobstergis.errors import InputError
from tests.io.grids.made_up_grids import write_raster
from tests.io.grids.test_rasters import GRID, read, tiff


def mosaic(tile, band="", more=""):
    return f"""<VRTDataset rasterXSize="20" rasterYSize="16"><SRS>EPSG:4326</SRS>{more}
    <GeoTransform>-72, 0.5, 0, 48, 0, -0.5</GeoTransform>
    <VRTRasterBand dataType="Float32" band="1" {band}><SimpleSource>
    <SourceFilename relativeToVRT="1">{tile}</SourceFilename><SourceBand>1</SourceBand>
    </SimpleSource></VRTRasterBand></VRTDataset>"""


def test_a_mosaic_of_local_files_is_read_only_by_its_ending(tmp_path):
    tiff(tmp_path / "tuile é.tif")
    for name in ("grid.vrt", "grid.tif"):
        (tmp_path / name).write_text(mosaic("tuile é.tif"), encoding="utf-8")
    xr.testing.assert_equal(read(tmp_path / "grid.vrt"), read(GRID))
    with pytest.raises(InputError, match=r"not a kind of grid.*must end in \.vrt"):
        read(tmp_path / "grid.tif")


def test_no_address_is_followed(tmp_path, address):
    as_mask = '<Metadata><MDI key="INTERNAL_MASK_FLAGS_1">2</MDI></Metadata>'
    texts = {
        "disguised.tif": mosaic(address),
        "pipeline.tif": f'{{"type": "gdal_streamed_alg", "command_line": "read {address}"}}',
        "remote.vrt": mosaic(address),
        "entity.vrt": '<!DOCTYPE v [<!ENTITY t "tile.tif">]>' + mosaic("&t;"),
        "nested.vrt": mosaic("disguised.tif"),
        "raw.vrt": mosaic(tiff(tmp_path / "tile.tif"), 'subClass="VRTRawRasterBand"'),
        "attribute.vrt": mosaic("tile.tif").replace(
            "<SimpleSource", f'<SimpleSource SourceFilename="{address}"'
        ),
        "masked.tif.msk": mosaic(address, more=as_mask),
    }
    for name, text in texts.items():
        (tmp_path / name).write_text(text)
    tiff(tmp_path / "masked.tif")
    with rasterio.open(tiff(tmp_path / "overviews.tif"), "r+") as file:
        file.update_tags(ns="OVERVIEWS", OVERVIEW_FILE=address)
    for name in (*texts, "overviews.tif"):
        with pytest.raises(InputError, match=r"not a kind of grid|not a plain grid file"):
            read(tmp_path / name.removesuffix(".msk"))


@pytest.mark.parametrize(
    ("name", "driver"),
    [
        *{"a.img": "HFA", "a.bil": "EHdr", "a.dat": "ENVI", "a.grd": "GSBG"}.items(),
        *{"a.xyz": "XYZ", "a.ers": "ERS", "a.bt": "BT", "a.gtx": "GTX"}.items(),
    ],
)
def test_other_plain_formats(tmp_path, name, driver):
    xr.testing.assert_allclose(read(tiff(tmp_path / name, driver=driver)), read(GRID))


def test_an_er_mapper_header_that_names_another_file_is_refused(tmp_path):
    header = tiff(tmp_path / "a.ers", driver="ERS")
    (tmp_path / "a").rename(tmp_path / "other")
    header.write_text(header.read_text().replace("Begin", 'Begin\n\tDataFile = "other"', 1))
    with rasterio.open(header) as followed:
        assert followed.read(1).any()
    with pytest.raises(InputError, match="not a kind of grid"):
        read(header)


def test_the_masks_and_pyramids_that_qgis_leaves_beside_a_file(tmp_path):
    path = tiff(tmp_path / "grid.tif")
    with (
        rasterio.Env(GDAL_TIFF_INTERNAL_MASK=False, TIFF_USE_OVR=True),
        rasterio.open(path, "r+") as file,
    ):
        file.write_mask(np.broadcast_to(GRID.lon < -67, GRID.shape))
        file.build_overviews([2])
    assert {".msk", ".ovr"} <= {file.suffix for file in tmp_path.iterdir()}
    xr.testing.assert_equal(read(path), read(GRID.where(GRID.lon < -67)))


def test_another_programs_proj_database_changes_nothing(tmp_path):
    values = np.full((30, 30), -150, "f4")
    write_raster(tmp_path / "utm.tif", values, 485_000, 4_776_000, 1000, crs="EPSG:6348")
    (tmp_path / "proj.db").write_bytes(b"")
    script = (
        "import sys, rasterio; from lobstergis.io.grids.rasters import read_raster;"
        "print(read_raster(sys.argv[1], (-69.1, 42.9, -68.9, 43.1), what='depth').crs)"
    )
    foreign = os.environ | {"PROJ_LIB": str(tmp_path), "PROJ_DATA": str(tmp_path)}
    command = [sys.executable, "-c", script, tmp_path / "utm.tif"]
    ended = subprocess.run(command, env=foreign, capture_output=True, text=True, check=False)
    assert "NAD83(2011) / UTM zone 19N" in ended.stdout, ended.stderr
