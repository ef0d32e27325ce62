"""The console's other jobs."""

import lobstergis_qgis as lg
import numpy as np
from lobstergis_qgis.engine.jobs import Job
from lobstergis_qgis.layers import tables
from qgis import processing
from qgis.core import QgsProject, QgsVectorLayer
from support import (
    TAGS,
    Listener,
    box,
    column,
    fishing_areas,
    memory_layer,
    published_sites,
    read_csv,
    readings,
    sample,
    span,
    stations,
)


def check_predict_keeps_every_point_and_field(folder, command_line_run):
    points, run = stations(), lg.open_run(command_line_run)
    layer = lg.predict(points, run=run, out=folder / "k.csv")
    for name in points.fields().names():
        assert column(layer, name) == column(points, name)
    assert layer.crs() == points.crs() and layer.extent() == points.extent()
    at_sea, on_land, _ = layer.getFeatures()
    assert at_sea["k_male"] == float(read_csv(folder / "k.csv")[0]["k_male"])
    assert at_sea["k_male_lower"] < at_sea["k_male"] < at_sea["k_male_upper"]
    assert not on_land["k_male"] and on_land["reason"]

    (one,) = lg.predict(at=(43.5, -66.5), run=run).getFeatures()
    assert abs(one["k_male"] - at_sea["k_male"]) < 1e-5
    assert one.geometry().asWkt(3) == "Point (-66.5 43.5)"


def check_seabed_reads_a_table_as_the_engine_does(folder):
    table = folder / "relevés.csv"
    table.write_text("station;latitude;longitude\n007;43,5;-66,5\n", encoding="cp1252")
    (point,) = lg.seabed(table, months="7").getFeatures()
    assert point["station"] == "007" and 2 < point["temperature"] < 14 and point["depth"] > 10
    assert point.geometry().asWkt(3) == "Point (-66.5 43.5)"


def check_a_table_of_unsigned_longitudes_is_not_drawn_in_asia(folder):
    table = folder / "stations.csv"
    table.write_text("Lat,Long\n43.5,66.5\n")
    for options, typed, drawn in (
        ({"months": 7}, [], True),
        ({"table_options": {"longitudes": "west"}}, [], False),
        ({}, ["--longitudes", "west"], False),
    ):
        locate = Job("seabed", options, Listener(), typed=typed).has_plain_positions
        assert tables.as_layer(table, "Stations", locate=locate).isSpatial() == drawn


def check_zones_are_repeated_into_the_layer_that_shows_them(folder):
    sites = published_sites()
    sites.selectByIds([1, 2])
    layer = lg.site_zones(lg.selected(sites), buffer=5, out=folder / "zones.gpkg")
    (small,) = (feature.geometry().area() for feature in layer.getFeatures())
    assert lg.site_zones(lg.selected(sites), buffer=20, out=folder / "zones.gpkg") is layer
    assert next(layer.getFeatures()).geometry().area() > 4 * small
    assert QgsProject.instance().count() == 1


def check_krige_recovers_a_known_surface():
    island = memory_layer("Polygon", ["a:integer"], [(box(-67.9, 42.1, -67.6, 42.4), 1)])
    options = {"variogram": "matern", "coastline": island, "bounds": (-69.5, 42, -67, 43)}
    layer = lg.krige(readings(), value="value", resolution=10, **options)
    assert abs(sample(layer, -68.2, 42.6) - 42.6) < 0.1
    assert np.isnan(sample(layer, -67.75, 42.25)) and np.isnan(sample(layer, -68.2, 43.2))
    assert layer.renderer().type() == "singlebandpseudocolor" and 41 < span(layer)[0] < 42.5


def check_growth_is_the_same_from_a_layer_of_tags_as_from_its_file(folder):
    from_file = lg.estimate_growth(TAGS, out=folder / "growth.csv", plots=False)
    table = lg.estimate_growth(QgsVectorLayer(str(TAGS)), plots=False)
    expected = [float(row["k"]) for row in read_csv(folder / "growth.csv")]
    assert column(table, "k") == column(from_file, "k") == expected
    places = {feature["site"]: feature.geometry().asWkt(2) for feature in table.getFeatures()}
    assert places["Sim Buzzards Bay"] == "Point (-70.9 41.5)"


def check_areas_are_summarised_and_styled(folder, command_line_run):
    run, areas = lg.open_run(command_line_run), fishing_areas()
    layer = lg.summarise_areas(areas, run=run, area_label="name", out=folder)
    k = {feature["area"]: feature["k_male"] for feature in layer.getFeatures()}
    assert set(k) == {"Côte 9", "Côte 10", "Gulf/North"} and k["Côte 10"] > k["Gulf/North"]
    views = [(rule.label(), rule.active()) for rule in layer.renderer().rootRule().children()]
    assert views[0] == ("k (per year), weighted by habitat, males", True)
    assert ("k (per year), females", False) in views and sum(shown for _, shown in views) == 1

    areas.selectByIds([1])
    assert lg.summarise_areas(lg.selected(areas), run=run, out=folder) is layer
    assert column(layer, "area") == ["Côte 9"]


def check_real_areas_from_the_console_and_the_toolbox(command_line_run, reference):
    fishing, statistical = (
        QgsVectorLayer(str(reference / "areas" / file))
        for file in ("lfa_canada.gpkg", "Statistical_Areas_Simplified.shp")
    )
    values = {"AREAS": statistical, "AREA_LABEL": "Id", "RUN": str(command_line_run)}
    results = processing.run("lobstergis:areas", {**values, "OUTPUT": "TEMPORARY_OUTPUT"})
    for layer, names in (
        (lg.summarise_areas(fishing, run=command_line_run), column(fishing, "label")),
        (QgsVectorLayer(results["SUMMARY"]), column(statistical, "Id")),
    ):
        assert set(column(layer, "area")) == set(map(str, names))
        k = [value for value in column(layer, "k_male") if value]
        assert len(k) > 20 and min(k) > 0.01 and max(k) < 0.5
