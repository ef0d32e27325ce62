import warnings

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
import shapely.affinity

import lobstergis
from lobstergis import InputError, LobsterGISWarning
from lobstergis.spatial.zones import area_km2
from tests.helpers import map_undrawn, run_cli
from tests.study.ocean import Ocean, positions

SEA = Ocean()
NORTH, SOUTH = shapely.box(10.2, 45, 12, 46.5), shapely.box(10.2, 43.5, 12, 45)


def areas_of(**shapes):
    names = [name.rstrip("_") for name in shapes]
    bent = shapely.segmentize(list(shapes.values()), 0.05)
    return gpd.GeoDataFrame({"name": names}, geometry=bent, crs=4326)


def true_mean(box, quantity):
    west, south, east, north = box.bounds
    lon, lat = np.meshgrid(np.linspace(west, east, 400), np.linspace(south, north, 400))
    water = SEA.temperature(lat, SEA.depth(lon))
    return np.average(quantity(water), weights=np.cos(np.radians(lat)))


def test_means_match_the_integral_of_the_truth(ocean_run):
    areas = areas_of(north=NORTH)
    found = lobstergis.summarise_areas(areas, run=ocean_run, age_model="curve").iloc[0]
    assert found["sea_km2"] == pytest.approx(area_km2(areas.geometry[0]), rel=1e-4)
    assert found["temperature"] == pytest.approx(true_mean(NORTH, lambda t: t), abs=0.02)
    assert found["k_male"] == pytest.approx(true_mean(NORTH, lambda t: SEA.k(t, "male")), rel=0.01)
    age = true_mean(NORTH, lambda t: np.log(317 / 243.5) / SEA.k(t, "male"))
    assert found["age_male"] == pytest.approx(age, rel=0.01)


def test_overlaps_repeated_labels_and_empty_areas(ocean_run):
    speck, land = shapely.box(11, 45, 11.001, 45.001), shapely.box(8, 44, 9, 45)
    areas = areas_of(two=NORTH, two_=SOUTH, whole=NORTH | SOUTH, speck=speck, land=land)
    with pytest.warns(LobsterGISWarning, match="1 of the 4 areas hold no mapped sea.*land"):
        found = lobstergis.summarise_areas(areas, run=ocean_run, area_label="name")
    found = found.set_index("area")
    assert found["polygons"].to_dict() == {"two": 2, "whole": 1, "speck": 1, "land": 1}
    assert found["k_male"]["two"] == pytest.approx(found["k_male"]["whole"], rel=1e-5)
    assert found["k_male"]["speck"] == pytest.approx(SEA.k(11, "male"), rel=0.02)
    assert np.isnan(found["k_male"]["land"])


def test_an_area_of_open_sea_with_long_edges_has_its_sea_as_its_total(ocean_run):
    wedge = shapely.Polygon([(10.2, 44), (12, 44), (11, 44.1)])
    shapes = [
        wedge,
        shapely.affinity.scale(wedge, yfact=-1),
        NORTH,
        shapely.box(-180, -90, 180, 90),
    ]
    areas = gpd.GeoDataFrame(geometry=shapes, crs=4326)
    found = lobstergis.summarise_areas(areas, run=ocean_run)
    assert (found["total_km2"] >= found["sea_km2"]).all()
    truth = [area_km2(shapely.segmentize(shape, 0.001)) for shape in shapes[:3]]
    assert found["sea_km2"][:3].tolist() == pytest.approx(truth, rel=5e-4)
    assert found["total_km2"].tolist() == pytest.approx([*truth, 510_065_622], rel=5e-4)


def test_a_table_of_vertices_serves_every_polygon_option(tmp_path, ocean_options):
    def table(box):
        x, y = shapely.get_coordinates(box)[:4].T
        return pd.DataFrame({"PID": 1, "POS": range(4), "X": x, "up": y})

    mask, land = shapely.box(9, 43, 11.5, 47), shapely.box(8, 41, 10.1, 49)
    for name, box in [("areas", NORTH), ("eez", mask), ("coastline", land)]:
        table(box).to_csv(tmp_path / f"{name}.csv", index=False)
    files = {name: tmp_path / f"{name}.csv" for name in ("areas", "eez", "coastline")}
    with pytest.raises(InputError, match="--column latitude="):
        lobstergis.sea_mask(files["eez"], bounds=(-68, 44, -64, 46))
    named = {"table_options": {"columns": {"latitude": "up"}}}
    sea = lobstergis.sea_mask(
        files["eez"],
        coastline=files["coastline"],
        bounds=(9, 44, 12, 46),
        bathymetry=ocean_options["bathymetry"],
        **named,
    )
    assert sea.total_bounds.tolist() == pytest.approx([10.1, 44, 11.5, 46])
    run = map_undrawn(tmp_path / "run", **ocean_options | files | named)
    assert run.areas["sea_km2"].item() == pytest.approx(
        run.areas["total_km2"].item() * 1.3 / 1.8, rel=0.03
    )
    again = lobstergis.summarise_areas(files["areas"], run=run)
    assert again["k_male"].item() == pytest.approx(run.areas["k_male"].item())


def test_unsigned_longitudes_get_a_remedy_that_works(bundled_run, tmp_path):
    (file := tmp_path / "zones.csv").write_text(
        "PID,POS,X,Y\n1,1,69,42.5\n1,2,68,42.5\n1,3,68,43\n1,4,69,43\n", "utf-8"
    )
    with pytest.raises(InputError, match="add --longitudes west"):
        lobstergis.summarise_areas(file, run=bundled_run)
    command = ["areas", file, "--run", bundled_run.folder, "--out", tmp_path, "--no-plots"]
    done = run_cli(*command, "--longitudes", "west")
    assert (done.returncode, "Warning" in done.stderr) == (0, False), done.stderr
    found = pd.read_csv(tmp_path / "areas.csv")
    assert found[["total_km2", "sea_km2"]].round().to_numpy().tolist() == [[4547, 4547]]


def test_table_options_given_with_a_layer_are_pointed_out(ocean_run):
    with pytest.warns(LobsterGISWarning, match="--longitudes was not used"):
        lobstergis.summarise_areas(
            areas_of(north=NORTH), run=ocean_run, table_options={"longitudes": "west"}
        )


def test_two_fisheries_zones_with_one_label_keep_their_own_k(ocean_run):
    zones = areas_of(north=NORTH, south=SOUTH)
    apart = lobstergis.summarise_areas(zones, run=ocean_run)
    with pytest.warns(LobsterGISWarning, match="kept apart as 12 .lobster., 12 .crab."):
        found = lobstergis.summarise_areas(
            zones.assign(name="12", fishery=["lobster", "crab"]), run=ocean_run
        )
    assert found["k_male"].tolist() == apart["k_male"].tolist()


def test_an_interval_never_shrinks_below_the_models_own_error(bundled_run):
    speck = shapely.box(-68, 43, -67.99, 43.01)
    areas = areas_of(speck=speck, gulf=shapely.box(-70.5, 42, -66, 44.5))
    found = lobstergis.summarise_areas(areas, run=bundled_run).set_index("area")
    width = np.log(found["k_male_upper"] / found["k_male_lower"])
    point = lobstergis.predict(at=(43.005, -67.995), run=bundled_run).iloc[0]
    assert width["speck"] == pytest.approx(np.log(point.k_male_upper / point.k_male_lower), 0.02)
    slopes = np.array([1, 1, found["temperature"]["gulf"]])
    of_coefficients = 2 * 1.96 * np.sqrt(slopes @ bundled_run.model.covariance("male") @ slopes)
    assert of_coefficients < width["gulf"] < width["speck"]


def test_each_area_may_have_its_own_legal_size(tmp_path, ocean_options):
    areas = areas_of(north=NORTH, south=SOUTH).assign(mls=[72, 84])
    options = ocean_options | {"areas": areas, "legal_size": "mls", "area_label": "name"}
    run = lobstergis.map_growth(tmp_path / "run", **options, age_model="curve")
    layers = run.layers.sel(sex="male")
    size = (326 - 317 * np.exp(-layers["k"] * layers["age_at_legal_size"])).values
    lon, lat = positions(layers)
    for box, expected in [(NORTH, 72), (SOUTH, 84)]:
        inside = shapely.contains_xy(box.buffer(-0.01), lon, lat)
        np.testing.assert_allclose(size[inside], expected, rtol=1e-5)
    assert np.isnan(size[lat > 46.6]).all()
    assert run.areas["legal_size"].tolist() == [72, 84]
    assert 'id="areas"' in (run.folder / "report.html").read_text("utf-8")


def test_areas_that_miss_the_map_are_refused(ocean_run):
    with pytest.raises(InputError, match="None of the areas"):
        lobstergis.summarise_areas(areas_of(far=shapely.box(0, 0, 1, 1)), run=ocean_run)


@pytest.mark.parametrize(
    ("file", "label", "warm", "cold"),
    [
        ("lfa_canada.gpkg", "label", "34", "4"),
        ("Statistical_Areas_Simplified.shp", "Id", "616", "511"),
    ],
)
def test_real_management_areas(reference, bundled_run, tmp_path, file, label, warm, cold):
    source = reference / "areas" / file
    with warnings.catch_warnings(action="ignore", category=LobsterGISWarning):
        lobstergis.summarise_areas(source, run=bundled_run, out=tmp_path, plots=label == "label")
    found = pd.read_csv(tmp_path / "areas.csv", dtype={"area": str}).set_index("area")
    assert found["polygons"].sum() == len(gpd.read_file(source))
    assert set(found.index) == set(gpd.read_file(source)[label].astype(str))
    assert found["age_female"][warm] < found["age_female"][cold]
    assert len(gpd.read_file(tmp_path / "areas.gpkg")) == len(found)
    assert (tmp_path / "areas.png").exists() == (label == "label")
