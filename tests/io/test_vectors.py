"""The formats in which layers are opened, and text that would have GDAL read another file."""

import json
import shutil

import geopandas as gpd
import pyogrio
import pytest
import shapely

from lobstergis import InputError
from lobstergis.io.polygons.shapes import read_polygons
from lobstergis.io.records.sites import read_positions

AREA = gpd.GeoDataFrame({"Name": ["A"]}, geometry=[shapely.box(-67, 43, -66, 44)], crs=4326)
POINT = AREA.set_geometry([shapely.Point(-66, 44)])
READERS = {
    "polygons": (AREA, lambda path: read_polygons(path, what="areas").total_bounds[2:].tolist()),
    "points": (POINT, lambda path: read_positions(path).values[0, :0:-1].tolist()),
}


@pytest.mark.parametrize("kind", READERS)
@pytest.mark.parametrize("name", ["a.gdb", "a.gdb.zip", "a.fgb", "a.kml", "a.json"])
def test_each_format(tmp_path, kind, name):
    layer, read = READERS[kind]
    driver = {"gdb": "OpenFileGDB", "json": "GeoJSON", "kml": "KML"}.get(name.split(".")[1])
    layer.to_file(path := tmp_path / name.removesuffix(".zip"), driver=driver)
    if name.endswith(".zip"):
        shutil.make_archive(path, "zip", tmp_path, path.name)
    assert read(tmp_path / name) == [-66, 44]


def test_geojson_with_a_feature_on_each_line(tmp_path):
    AREA.loc[[0, 0]].to_file(tmp_path / "a.geojsonl", driver="GeoJSONSeq", index=False)
    assert len(read_polygons(tmp_path / "a.geojsonl", what="areas")) == 2


def vrt(target):
    layer = f'<OGRVRTLayer name="other"><SrcDataSource>{target}</SrcDataSource></OGRVRTLayer>'
    return f"<OGRVRTDataSource>{layer}</OGRVRTDataSource>"


def pipeline(target):
    command = f"gdal vector pipeline ! read {target.as_posix()}"
    return json.dumps({"type": "gdal_streamed_alg", "command_line": command})


@pytest.mark.parametrize("kind", READERS)
@pytest.mark.parametrize("name", ["a.geojson", "a.json", "a.gpkg", "a.csv", "a.kml", "a.vrt"])
@pytest.mark.parametrize("text", [vrt, pipeline, lambda target: "<kml/>" + vrt(target)])
def test_text_that_names_another_file_is_not_followed(tmp_path, kind, name, text):
    layer, read = READERS[kind]
    layer.to_file(other := tmp_path / "other.geojson")
    (path := tmp_path / name).write_text(text(other))
    if text is vrt:  # Left to itself, GDAL follows it.
        assert len(pyogrio.read_dataframe(path)) == 1
    shutil.make_archive(tmp_path / "packed", "zip", tmp_path, name)
    for source in (path, tmp_path / "packed.zip"):
        with pytest.raises(InputError):
            read(source)


def test_a_crs_that_is_a_link_is_not_fetched(tmp_path):
    crs = {"type": "link", "properties": {"href": str(tmp_path / "a.prj")}}
    (tmp_path / "a.geojson").write_text(json.dumps(json.loads(AREA.to_json()) | {"crs": crs}))
    with pytest.raises(InputError, match="CRS as a link"):
        read_polygons(tmp_path / "a.geojson", what="areas")
