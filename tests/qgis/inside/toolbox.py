"""The Processing algorithms."""

import json
import time
from pathlib import Path

import lobstergis_qgis as lg
import numpy as np
from lobstergis_qgis.algorithms.tables import plain_form
from lobstergis_qgis.engine.table import COMMANDS
from qgis import processing
from qgis.core import (
    QgsApplication,
    QgsProcessingAlgRunnerTask,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingModelAlgorithm,
    QgsProcessingModelChildAlgorithm,
    QgsProcessingModelChildParameterSource,
    QgsProcessingModelOutput,
    QgsProject,
    QgsRasterLayer,
    QgsVectorLayer,
)
from support import (
    PUBLISHED,
    RESOLUTION,
    TAGS,
    Listener,
    box,
    cells,
    children,
    column,
    fishing_areas,
    memory_layer,
    own_sites,
    published_sites,
    read_csv,
    readings,
    refused,
    sample,
    stations,
    variables,
)

SCRATCH = "TEMPORARY_OUTPUT"


def run(name, **parameters):
    return processing.run(f"lobstergis:{name}", {"OUTPUT": SCRATCH, **parameters})


def in_background(algorithm, parameters, feedback):
    """Run as the dialog does."""
    context, outcome = QgsProcessingContext(), []
    context.setProject(QgsProject.instance())
    task = QgsProcessingAlgRunnerTask(algorithm, parameters, context, feedback)
    task.executed.connect(lambda _, results: outcome.append(results))
    QgsApplication.taskManager().addTask(task)
    while not outcome:
        QgsApplication.processEvents()
        time.sleep(0.01)
    return outcome[0]


def algorithms():
    provider = QgsApplication.processingRegistry().providerById("lobstergis")
    return {each.name(): each for each in provider.algorithms()}


def check_each_job_has_a_form_and_a_function_with_help_for_every_option():
    forms = {each.command: each for name, each in algorithms().items() if name != "maparea"}
    assert set(forms) == set(COMMANDS) >= {"forecast", "abundance", "mortality", "check"}
    for name, command in COMMANDS.items():
        assert len(forms[name].shortHelpString()) > 150
        for option in command.offered.values():
            assert option.description in forms[name].parameterDefinition(option.name.upper()).help()
            assert f"\n{option.name}: " in getattr(lg, command.function).__doc__
        assert set(forms[name].front) <= set(command.offered)
    parameters = forms["map"].parameterDefinitions()
    assert [p.name() for p in parameters if not p.checkValueIsAcceptable(None)] == ["OUTPUT"]


def check_the_released_forms_keep_their_parameters_choices_and_outputs():
    released = json.loads((Path(__file__).parents[1] / "released_forms.json").read_text())
    for name, form in released.items():
        algorithm = algorithms()[name]
        for key, was in form["parameters"].items():
            parameter = algorithm.parameterDefinition(key)
            if isinstance(was, list):
                assert parameter.options()[: len(was)] == was, (name, key)
            else:  # A string takes a number too.
                assert parameter.type() in (was, was.replace("number", "string")), (name, key)
        outputs = {each.name(): each.type() for each in algorithm.outputDefinitions()}
        assert form["outputs"].items() <= outputs.items()


def check_the_short_form_maps_the_selected_area_as_the_console_does(folder):
    shown = algorithms()["maparea"].parameterDefinitions()
    assert len([each for each in shown if not each.flags() & each.Flag.FlagAdvanced]) <= 9
    areas, mine = QgsProject.instance().addMapLayer(fishing_areas()), own_sites()
    areas.selectByIds([1])
    values = {"AREAS": QgsProcessingFeatureSourceDefinition(areas.id(), True), "SITES": mine}
    values |= {"WARMING": "1,5", "EXTRA": "--no-plots --resolution 8", "OUTPUT": str(folder / "a")}
    k = QgsRasterLayer(run("maparea", **values)["K_MALE"])
    assert sample(k, -69, 43) > 0 and not sample(k, -67.5, 43) > 0  # The next area is left out.
    (area,) = read_csv(folder / "a" / "areas.csv")
    assert area["area"] == "Côte 9" and float(area["warming"]) == 1.5
    assert len(read_csv(folder / "a" / "sites.csv")) == len(read_csv(PUBLISHED)) + len(mine)

    options = {"sites": mine, "add_published": True, "resolution": 8, "plots": False}
    same = lg.map_growth(focus=areas, **options)
    np.testing.assert_array_equal(cells(same["k_male"].source()), cells(k.source()))
    sheet = same.export_layout(folder / "k.png", dpi=30)
    assert same["towns"] in sheet.itemById("k_male").layers()
    assert "GeoNames" in sheet.itemById("credits").text()
    with refused("leave areas out"):
        lg.map_growth(focus=areas, areas=fishing_areas())


def check_gebco_is_a_box_to_tick(folder, mirror_address):
    mirror = {"LOBSTERGIS_MIRROR": mirror_address.read_text(), "no_proxy": "127.0.0.1"}
    values = {"GEBCO": True, "BOUNDS": "-69,-68.6,43.1,43.4 [EPSG:4326]", "PLOTS": False}
    values["MAX_DEPTH"] = 6000  # The mirror's made-up sea is deep.
    with variables(LOBSTERGIS_CACHE=folder, **mirror):
        made = Path(run("mapgrowth", **values)["OUTPUT"])
    depths = cells(made / "environment.tif")[0]
    assert list(folder.glob("downloads/*/gebco_cut.nc")) and np.nanmedian(depths) > 3000


def check_a_job_that_is_only_in_the_table_gets_a_form_that_runs(folder):
    form = plain_form("abundance").create()
    values = {"SAMPLES": str(TAGS.with_name("comfort_cove_mark_recapture.csv"))}
    results = processing.run(form, {**values, "OUTPUT": str(folder)})
    assert results["TABLE"] == str(folder / "abundance.csv") and read_csv(results["TABLE"])
    assert form.shortHelpString().startswith(COMMANDS["abundance"].summary)


def check_a_model_goes_from_tags_to_a_map_to_areas_and_points_in_the_background(folder):
    fixed = QgsProcessingModelChildParameterSource.fromStaticValue
    growth, the_map = (
        QgsProcessingModelChildParameterSource.fromChildOutput(name, "OUTPUT")
        for name in ("growth", "mapgrowth")
    )
    project = QgsProject.instance()
    areas, points = project.addMapLayer(fishing_areas()), project.addMapLayer(stations())
    model = QgsProcessingModelAlgorithm("chain", "tests")
    for name, sources in {
        "growth": {"TAGS": fixed(str(TAGS)), "EXTRA": fixed("--no-plots")},
        "mapgrowth": {
            "SITES": growth,
            "RESOLUTION": fixed(RESOLUTION),
            "PLOTS": fixed(False),
            "BOUNDS": fixed("-71,-60,41,49 [EPSG:4326]"),
        },
        "areas": {"AREAS": fixed(areas.id()), "AREA_LABEL": fixed("name"), "RUN": the_map},
        "predict": {"POINTS": fixed(points.id()), "RUN": the_map},
    }.items():
        child = QgsProcessingModelChildAlgorithm(f"lobstergis:{name}")
        child.setChildId(name)
        child.setDescription(name)
        for parameter, source in sources.items():
            child.addParameterSources(parameter, [source])
        output = QgsProcessingModelOutput(name)
        output.setDescription(name)
        output.setChildId(name)
        output.setChildOutputName("OUTPUT")
        child.setModelOutputs({name: output})
        model.addChildAlgorithm(child)
    model.updateDestinationParameters()
    targets = {
        "growth": "growth.gpkg",
        "mapgrowth": "map",
        "areas": "areas",
        "predict": "k.geojson",
    }
    parameters = {
        each.name(): str(folder / targets[each.description()])
        for each in model.destinationParameterDefinitions()
    }
    feedback = Listener()
    results = in_background(model, parameters, feedback)

    assert results and not feedback.errors, feedback.errors
    estimated = sorted(column(QgsVectorLayer(str(folder / "growth.gpkg")), "k"))
    assert sorted(float(row["k"]) for row in read_csv(folder / "map" / "sites.csv")) == estimated
    assert len(read_csv(folder / "areas" / "areas.csv")) == 3
    assert column(QgsVectorLayer(str(folder / "k.geojson")), "station") == ["007", "008", "1e5"]
    assert len(project.layerTreeRoot().findGroups()) == 1
    assert all(layer.thread() == project.thread() for layer in project.mapLayers().values())


def check_cancel_in_the_background_ends_the_engine(folder):
    feedback = Listener()
    feedback.progressChanged.connect(lambda _: feedback.cancel())
    algorithm = QgsApplication.processingRegistry().algorithmById("lobstergis:mapgrowth")
    results = in_background(algorithm, {"OUTPUT": str(folder / "run")}, feedback)
    assert not results and not feedback.errors and not children() and not list(folder.iterdir())


def check_typed_degrees_are_degrees_in_a_projected_project(command_line_run):
    lg.open_run(command_line_run)
    (place,) = run("predict", AT="-66.5,43.5", RUN=str(command_line_run))["OUTPUT"].getFeatures()
    assert (place["longitude"], place["latitude"]) == (-66.5, 43.5)


def check_site_zones_of_selected_features():
    sites = QgsProject.instance().addMapLayer(published_sites("EPSG:3857"))
    sites.selectByIds([1, 2])
    chosen = QgsProcessingFeatureSourceDefinition(sites.id(), selectedFeaturesOnly=True)
    zones = run("sitezones", SITES=chosen, BUFFER=10)["OUTPUT"]
    assert column(zones, "site") == ["Lower Buzzards Bay"]


def check_seabed_takes_the_users_grids_and_an_invalid_polygon():
    bow_tie = "POLYGON((-68 42, -65 45, -65 42, -68 45, -68 42))"
    waters = memory_layer("Polygon", ["a:integer"], [(bow_tie, 1), (box(-67, 43, -66, 44), 2)])
    grids = {
        "BATHYMETRY": [str(PUBLISHED.with_name("gebco_2025_6min.nc"))],
        "TEMPERATURE": [str(PUBLISHED.with_name("woa18_monthly.nc"))],
    }
    layer = run("seabed", POINTS=stations(), EEZ=waters, MONTHS="7", **grids)["OUTPUT"]
    at_sea, on_land, _ = layer.getFeatures()
    assert 2 < at_sea["temperature"] < 14 and on_land["reason"] and layer.crs() == stations().crs()


def check_krige_loads_in_colour():
    parameters = {"POINTS": readings(), "VALUE": "value", "RESOLUTION": 10, "NEIGHBORS": 12}
    parameters.update(VARIOGRAM=3, STRAIGHT_LINE=True, OUTPUT=SCRATCH)
    parameters["BOUNDS"] = "-69,-68,42.2,43 [EPSG:4326]"
    processing.runAndLoadResults("lobstergis:krige", parameters)
    (layer,) = QgsProject.instance().mapLayers().values()
    assert abs(sample(layer, -68.2, 42.6) - 42.6) < 0.1
    assert layer.renderer().type() == "singlebandpseudocolor" and layer.width() < 12


def check_growth_takes_other_options(folder):
    table = folder / "growth.csv"
    extra = '--no-plots --by "sex"'
    layer = run("growth", TAGS=str(TAGS), METHOD=2, EXTRA=extra, TABLE=str(table))["OUTPUT"]
    assert sorted(column(layer, "sex")) == ["female", "male"]
    assert column(layer, "method") == ["fabens"] * 2
    assert column(layer, "k") == [float(row["k"]) for row in read_csv(table)]


def check_an_engine_error_arrives_as_its_message():
    with refused("--months is '13'", kind=QgsProcessingException):
        run("mapgrowth", MONTHS="13")
    with refused("quotation mark", kind=QgsProcessingException):
        run("mapgrowth", EXTRA='--sheet "a')
