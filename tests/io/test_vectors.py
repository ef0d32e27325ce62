"""The formats in which layers are opened, and text that would have GDAL read another file."""

import json
import shutil

import geopandas as gpd
import pyogrio
import pytest
import shapely

from lobstergis import InputError, LobsterGISWarning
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


@pytest.mark.parametrize(
    ("name", "driver"),
    [
        *{"a.gml": "GML", "a.tab": "MapInfo File", "a.mif": "MapInfo File"}.items(),
        *{"a.dxf": "DXF", "a.dgn": "DGN", "a.gmt": "OGR_GMT", "a.jml": "JML"}.items(),
        ("a.json", "JSONFG"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*names no CRS")
def test_older_formats_of_polygons(tmp_path, name, driver):
    layer = AREA[["geometry"]] if driver in ("DXF", "DGN") else AREA
    layer.to_file(tmp_path / name, driver=driver)
    found = read_polygons(tmp_path / name, what="areas")
    assert found.total_bounds == pytest.approx([-67, 43, -66, 44], abs=1e-3)


def test_gml_is_read_without_its_schema_or_its_links(tmp_path, address):
    AREA.to_file(path := tmp_path / "a.gml")
    url = address.removeprefix("/vsicurl/")
    (tmp_path / "a.xsd").write_text(f'<schema><include schemaLocation="{address}"/></schema>')
    text = path.read_text().replace(" a.xsd", f" {url}?typename=a&amp;request=DescribeFeatureType")
    text = text.replace("<ogr:Name>", f'<ogr:Name xmlns:xlink="x" xlink:href="{url}#b">')
    path.write_text(text)
    assert read_polygons(path, what="areas")["Name"].tolist() == ["A"]
    path.write_text(text.replace("urn:ogc:def:crs:EPSG::4326", url))
    with pytest.warns(LobsterGISWarning, match="names no CRS"):
        read_polygons(path, what="areas")


@pytest.mark.parametrize("line", ['"\\IsSeamless" = "TRUE"', 'Open Table "b"\nCreate View a As'])
def test_a_mapinfo_table_that_draws_on_others_is_refused(tmp_path, line):
    AREA.to_file(path := tmp_path / "a.tab", driver="MapInfo File")
    path.write_text(path.read_text() + line)
    with pytest.raises(InputError, match="holds its own features"):
        read_polygons(path, what="areas")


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
