"""The jobs that write tables and figures, and the download."""

import lobstergis_qgis as lg
from qgis import processing
from qgis.core import QgsGeometry, QgsProject, QgsVectorLayer
from support import (
    TAGS,
    Listener,
    box,
    column,
    fishing_areas,
    published_sites,
    read_csv,
    refused,
    variables,
)

DATA = TAGS.parent


def numbers(table, name):
    return [float(row[name]) for row in read_csv(table) if row[name]]


def check_abundance_is_the_same_from_the_console_and_the_form(folder):
    samples = DATA / "comfort_cove_mark_recapture.csv"
    layer = lg.estimate_abundance(samples, where={"sex": "male"}, survival=0.8, out=folder / "a")
    assert column(layer, "marked")[0] == 351  # The males alone.
    assert column(layer, "estimate") == numbers(folder / "a" / "abundance.csv", "estimate")

    values = {"SAMPLES": QgsVectorLayer(str(samples)), "WHERE": "sex=male\n", "SURVIVAL": 0.8}
    values["OUTPUT"] = str(folder / "b")
    results = processing.runAndLoadResults("lobstergis:abundance", values)
    assert read_csv(results["TABLE"]) == read_csv(folder / "a" / "abundance.csv")
    assert results["FIGURE"] == str(folder / "b" / "abundance.png")
    loaded = QgsProject.instance().mapLayersByName("Estimate abundance")
    assert [column(each, "estimate") for each in loaded] == [column(layer, "estimate")] * 2


def check_a_forecast_takes_a_layer_of_landings_and_k_for_each_sex(folder):
    landings, feedback = QgsVectorLayer(str(DATA / "simulated_landings.csv")), Listener()
    options = {"landings": landings, "k": (0.07, 0.06), "fit": "linear", "feedback": feedback}
    layer = lg.forecast_landings(DATA / "simulated_settlement.csv", out=folder / "f.csv", **options)
    assert column(layer, "year") == numbers(folder / "f.csv", "year")
    assert any(note.startswith("Read simulated_settlement.csv as") for note in feedback.notes)
    assert "0.0700 for males and 0.0600 for females" in " ".join(feedback.notes[-1].split())


def check_mortality_takes_a_list_of_means(folder):
    lengths = DATA / "simulated_lengths.csv"
    with refused("--means is '30,-1'"):
        lg.estimate_mortality(lengths=lengths, means=[30, -1])
    with refused("once"):
        lg.estimate_mortality(lengths, lengths=lengths)
    values = {"LENGTHS": str(lengths), "CLASSES": 4, "SPREAD": 1, "OUTPUT": str(folder)}
    results = processing.run("lobstergis:mortality", values)
    assert results["FIGURE"] == str(folder / "mortality.png") and read_csv(results["TABLE"])
    assert "proportion" in (folder / "mortality_summary.txt").read_text("utf-8")


def check_transitions_at_a_point_and_by_area(folder, command_line_run):
    layer = lg.transitions(at=(43.5, -66.5), run=command_line_run, bins=(60, 120, 10))
    assert set(column(layer, "from_length")) == set(range(60, 121, 10))
    assert abs(sum(column(layer, "probability")) - 2 * 7) < 1e-4  # Each row of each sex sums to 1.

    values = {"AREAS": fishing_areas(), "AREA_LABEL": "name", "RUN": str(command_line_run)}
    results = processing.run("lobstergis:transitions", {**values, "OUTPUT": str(folder)})
    assert {row["area"] for row in read_csv(results["TABLE"])} == set(
        column(values["AREAS"], "name")
    )
    assert results["FIGURE"] == str(folder / "transitions.png")


def check_a_plan_is_points_in_the_selected_area(folder, command_line_run):
    areas = fishing_areas()
    areas.selectByIds([1])
    layer = lg.plan(focus=areas, run=command_line_run, count=2, plots=False)
    assert layer.labelsEnabled() and layer.labeling().settings().fieldName == "rank"
    outline = QgsGeometry.fromWkt(box(-70.5, 42, -68, 44))
    assert column(layer, "rank") == [1, 2] and set(column(layer, "area")) == {"Côte 9"}
    assert all(outline.contains(each.geometry()) for each in layer.getFeatures())


def check_a_series_takes_years_as_text_or_as_a_range(folder, command_line_run):
    values = {"AT": "-69.4,43.7 [EPSG:4326]", "RUN": str(command_line_run), "YEAR": "2011-2013"}
    results = processing.run("lobstergis:series", {**values, "OUTPUT": str(folder)})
    assert results["FIGURE"] == str(folder / "series.png")
    layer = lg.series(at=(43.7, -69.4), run=command_line_run, year=range(2011, 2014), plots=False)
    assert column(layer, "year") == [2011, 2012, 2013]
    assert column(layer, "k_male") == numbers(results["TABLE"], "k_male")


def check_per_recruit_takes_a_measure_on_each_line(folder, command_line_run):
    measures = ["minimum=85", "maximum=127,notch=0.5"]
    values = {"AT": "-69.4,43.7 [EPSG:4326]", "RUN": str(command_line_run), "PLOTS": False}
    values |= {"EXPLOITATION": 0.68, "MEASURE": "\n".join(measures), "OUTPUT": str(folder)}
    table = processing.run("lobstergis:perrecruit", values)["TABLE"]
    options = {"run": command_line_run, "exploitation": 0.68, "plots": False}
    layer = lg.per_recruit(at=(43.7, -69.4), measure=measures, **options)
    assert column(layer, "measure") == ["current", *measures]
    assert column(layer, "eggs") == numbers(table, "eggs")


def check_a_download_gives_its_settings(folder, mirror_address):
    address = mirror_address.read_text()
    with variables(LOBSTERGIS_MIRROR=address, LOBSTERGIS_CACHE=folder, no_proxy="127.0.0.1"):
        config = lg.fetch(bounds=(-67, 44.5, -66, 45), only=["eez"])
        values = {"BOUNDS": "-67,-66,44.5,45 [EPSG:4326]", "ONLY": [2]}
        assert processing.run("lobstergis:fetch", values) == {"CONFIG": str(config)}
    assert "eez" in config.read_text("utf-8") and folder in config.parents


def check_a_file_and_a_layer_are_checked():
    feedback = Listener()
    processing.run("lobstergis:check", {"FILE": str(TAGS), "KIND": 1}, feedback=feedback)
    assert f"Read {TAGS.name} as" in feedback.notes[0] and "SIM0001" in feedback.notes[0]
    lg.check(published_sites(), "sites", feedback=feedback)
    said = feedback.notes[-1]
    assert "Read 'Mine' as" in said and "Lower Buzzards Bay" in said
