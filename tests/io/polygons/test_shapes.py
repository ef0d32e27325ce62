import zipfile

import geopandas as gpd
import pytest
import shapely
from shapely import box

from lobstergis.errors import InputError, LobsterGISWarning
from lobstergis.io.polygons.shapes import read_eez, read_polygons
from lobstergis.io.sources import companion_files

pytestmark = pytest.mark.filterwarnings("error::lobstergis.errors.LobsterGISWarning")
RANGE = (-82, 31, -44, 59)
AREAS = gpd.GeoDataFrame(
    {"label": ["Îles", "007"]}, geometry=[box(-63, 46, -61, 48), box(-67, 43, -66, 44)], crs=4326
)
WORLD = gpd.GeoDataFrame(
    [
        (8493, "Canada", "CAN", "Canada", box(-67, 40, -48, 70)),
        (8456, "United States", "USA", "United States", box(-82, 25, -67, 45)),
        (8494, "Saint-Pierre and Miquelon", "SPM", "France", box(-57, 44, -56, 47)),
        (8402, "Bermuda", "BMU", "United Kingdom", box(-66, 29, -61, 35)),
        (8338, "Réunion", "REU", "France", box(52, -25, 58, -18)),
        (8325, "Fiji", "FJI", "Fiji", box(173, -25, 180, -10) | box(-180, -25, -176, -10)),
    ],
    columns=["MRGID", "Territory1", "ISO_Ter1", "Sovereign1", "geometry"],
    crs=4326,
)


def read(source, **options):
    return read_polygons(source, what="areas", **options)


def zones_of(*sources, zones=None, bounds=RANGE):
    return sorted(name[:6] for name in read_eez(sources, zones=zones, bounds=bounds)["zone"])


def test_copies_saved_differently_are_the_same_polygons(tmp_path):
    AREAS.to_file(tmp_path / "a.geojson")
    AREAS.to_crs(32620).to_file(tmp_path / "utm.gpkg")
    AREAS.boundary.to_file(tmp_path / "utm.gpkg", layer="lines")
    AREAS.set_geometry(AREAS.force_3d()).to_file(tmp_path / "z.shp")
    AREAS.to_file(tmp_path / "latin.shp", encoding="cp1252")
    for name in ("z.cpg", "latin.cpg"):
        (tmp_path / name).unlink()
    AREAS.boundary.to_file(tmp_path / "boundaries.shp")
    with zipfile.ZipFile(tmp_path / "download.zip", "w") as archive:
        for path in [*tmp_path.glob("z.*"), *tmp_path.glob("boundaries.*")]:
            archive.write(path, f"World v12/{path.name}")
    files = [tmp_path / n for n in ("a.geojson", "utm.gpkg", "z.shp", "latin.shp", "download.zip")]
    east = AREAS.set_geometry(AREAS.translate(360)).rename_geometry("shape")
    for source in [*files, east, AREAS.set_index("label")]:
        frame = read(source)
        assert frame.crs == "EPSG:4326"
        assert frame["label"].tolist() == ["Îles", "007"]
        assert not frame.has_z.any()
        assert shapely.hausdorff_distance(frame.geometry, AREAS.geometry).max() < 0.005


def test_a_bow_tie_is_repaired_and_features_without_area_are_reported():
    bow_tie = shapely.Polygon([(0, 0), (2, 2), (2, 0), (0, 2)])
    with pytest.warns(LobsterGISWarning, match="2 of 3 features with no area"):
        (shape,) = read(gpd.GeoSeries([None, bow_tie, shapely.Point(0, 0)], crs=4326)).geometry
    assert shape.is_valid
    assert shape.area == 2


@pytest.mark.parametrize(
    "source",
    [
        box(178, -45, 183, -43),
        shapely.Polygon([(178, -45), (-177, -45), (-177, -43), (178, -43)]),
        box(178, -45, 180, -43) | box(-180, -45, -177, -43),
        gpd.GeoSeries([box(178, -45, 183, -43)], crs=4326).to_crs(3994),
    ],
)
def test_a_polygon_across_180_degrees_however_it_was_drawn(source, tmp_path):
    (split,) = read(source).geometry
    assert split.area == pytest.approx(10)
    assert split.bounds == pytest.approx((-180, -45, 180, -43))
    frame = source if isinstance(source, gpd.GeoSeries) else gpd.GeoSeries([source], crs=4326)
    frame.to_file(tmp_path / "a.gpkg")
    (whole,) = read(tmp_path / "a.gpkg", bounds=(179, -50, 190, -40)).geometry
    assert whole.geom_type == "Polygon"
    assert whole.bounds == pytest.approx((179, -45, 183, -43))


def test_a_missing_crs_is_a_warning_in_degrees_and_a_refusal_in_metres(tmp_path):
    for name, crs in (("degrees", 4326), ("metres", 32620)):
        AREAS.to_crs(crs).to_file(tmp_path / f"{name}.shp")
        (tmp_path / f"{name}.prj").unlink()
    with pytest.warns(LobsterGISWarning, match="names no CRS"):
        assert read(tmp_path / "degrees.shp").geometry[0].equals(AREAS.geometry[0])
    with pytest.raises(InputError, match=r"no CRS.*\.prj"):
        read(tmp_path / "metres.shp")
    with pytest.raises(InputError, match="no CRS that fits"):
        read(AREAS.to_crs(32620).set_crs(4326, allow_override=True))


def test_one_of_several_layers_is_chosen_after_a_hash(tmp_path):
    AREAS.to_file(tmp_path / "all.gpkg", layer="lfa")
    WORLD.to_file(tmp_path / "all.gpkg", layer="eez")
    with pytest.raises(InputError, match=r"lfa, eez.*all\.gpkg#lfa"):
        read(tmp_path / "all.gpkg")
    assert len(read(tmp_path / "all.gpkg#eez")) == 6
    assert companion_files(tmp_path / "all.gpkg#eez") == [tmp_path / "all.gpkg"]


def test_broken_files_are_refused(tmp_path):
    AREAS.boundary.to_file(tmp_path / "lines.geojson")
    for name in ("alone.shp", "cut.shp", "cut.gpkg", "cut.geojson"):
        WORLD.to_file(path := tmp_path / name)
        if name.startswith("cut"):
            path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
            with pytest.raises(InputError, match="damaged"):
                read(path)
    assert [path.suffix for path in companion_files(tmp_path / "alone.shp")] == [
        *(".shp", ".shx", ".dbf", ".prj", ".cpg")
    ]
    (tmp_path / "alone.shx").unlink()
    for name, message in (("alone.shp", "lacks alone.shx"), ("lines.geojson", "no polygons")):
        with pytest.raises(InputError, match=message):
            read(tmp_path / name)


@pytest.mark.parametrize("ending", [".shp", ".shx", ".dbf"])
def test_a_shapefile_that_lost_its_end_does_not_just_lose_its_last_zone(tmp_path, ending):
    WORLD.to_file(tmp_path / "world.shp")
    part = tmp_path / f"world{ending}"
    part.write_bytes(part.read_bytes()[:-8])
    with pytest.raises(InputError, match=rf"cut short \(its \{ending} has"):
        zones_of(tmp_path / "world.shp")


def test_by_default_the_lobster_nations_in_their_range_and_every_zone_elsewhere(tmp_path):
    WORLD.to_file(path := tmp_path / "world.shp")
    assert zones_of(path) == ["Canada", "Saint-", "United"]
    assert zones_of(WORLD.iloc[3:]) == ["Bermud"]
    fiji = read_eez([path], zones=None, bounds=(175, -20, 185, -15))
    assert fiji.geometry[0].equals(box(175, -20, 184, -15))
    assert "Flanders Marine Institute" in fiji.attrs["credit"]


@pytest.mark.parametrize("zone", ["8494", "spm", "saint pierre and MIQUELON", "France"])
@pytest.mark.parametrize("case", [str, str.lower])
def test_a_zone_by_mrgid_code_or_name(zone, case):
    assert zones_of(WORLD.rename(columns=case), zones=[zone, "Reunion"]) == ["Saint-"]


def test_zones_that_cannot_be_used_are_named():
    with pytest.raises(InputError, match=r"--eez-zone Kanada.*Bermuda \(8402\), Canada \(8493\)"):
        zones_of(WORLD, zones=["USA", "Kanada"])
    with pytest.raises(InputError, match="No part of --eez-zone Fiji lies in the study area"):
        zones_of(WORLD, zones=["Fiji"])


@pytest.mark.parametrize(
    ("name", "count", "area"),
    [  # square degrees, from ogrinfo; the two files with an invalid ring change a little on repair
        ("eez/eez.shp", 1, pytest.approx(242.738041)),
        ("eez/eez_iho_union_v2.shp", 5, pytest.approx(279.970216)),
        ("eez/eez_s05.shp", 281, pytest.approx(18697.3725, rel=1e-4)),
        ("areas/Statistical_Areas_Simplified.shp", 135, pytest.approx(490.592079, rel=1e-4)),
        ("areas/lfa_canada.gpkg", 55, pytest.approx(108.367099)),
    ],
)
def test_real_files_have_known_areas(reference, name, count, area):
    frame = read(reference / name)
    assert len(frame) == count
    assert count == 1 or frame.is_valid.all()  # That one is valid as it comes, and slow to check.
    assert shapely.area(frame.geometry).sum() == area


def test_real_areas_keep_their_labels(reference):
    canada = read(reference / "areas/lfa_canada.gpkg")
    assert canada[canada.contains(shapely.Point(-66.5, 43.5))]["label"].tolist() == ["34"]
    states = read(reference / "areas/Statistical_Areas_Simplified.shp")
    assert states[states.contains(shapely.Point(-68.5, 43.8))]["Id"].tolist() == [512]


def test_real_releases_of_marine_regions(reference):
    world, canada, states = (
        reference / f"eez/{name}.shp" for name in ("eez_s05", "eez_iho_union_v2", "eez")
    )
    assert zones_of(world) == ["Canadi", "Saint-", "United"]
    assert zones_of(canada, zones=["CAN"]) == ["Canadi"] * 4
    assert zones_of(canada, states, zones=["8456", "Canada"]) == ["Canadi"] * 4 + ["United"]
    fiji = read_eez([world], zones=["FJI"], bounds=(165, -30, 190, -5))
    assert fiji.geometry[0].area == pytest.approx(109.931340)
