"""map_growth and open_run in the console."""

import re
import shutil

import lobstergis_qgis as lg
import numpy as np
from lobstergis_qgis.run import on_show
from osgeo import gdal
from qgis.core import QgsProject, QgsRasterLayer, QgsVectorLayer
from support import (
    GULF_OF_MAINE,
    PUBLISHED,
    RESOLUTION,
    Listener,
    box,
    cells,
    children,
    column,
    copy_of,
    drawn,
    fishing_areas,
    memory_layer,
    open_files,
    published_sites,
    read_csv,
    refused,
    sample,
    span,
    stations,
)


def check_a_run_opens_as_a_styled_group(command_line_run):
    run = lg.open_run(command_line_run)
    expected = {"lower_male", "upper_female", "age_male", "sites", "zones", "temperature", "depth"}
    assert expected <= set(run.layers) and all(each.isValid() for each in run.layers.values())
    assert span(run["k_male"]) == span(run["k_female"])
    np.testing.assert_allclose(span(run["k_male"]), run.summary["ranges"]["k"])
    (group,) = run.project.layerTreeRoot().children()
    assert len(group.findLayers()) == run.project.count()
    shown = [layer for layer in group.checkedLayers() if isinstance(layer, QgsRasterLayer)]
    assert (
        shown == [run["k_male_fading"], run["k_male"]] and run.project.crs() == run["k_male"].crs()
    )
    assert set(column(run["k_female_hatching"], "sex")) == {"female"}


def check_k_is_faded_where_habitat_is_low(command_line_run):
    run = lg.open_run(command_line_run)
    habitat = cells(command_line_run / "habitat.tif")
    assert span(run["habitat"]) == (0, 1) and on_show(run.project)[1] == ["k_male", "k_female"]
    plain, veiled = drawn(run["k_male"]), drawn(run["k_male_fading"], run["k_male"])
    low, high = habitat < 0.05, habitat > 0.2
    assert low.sum() > 50 and high.sum() > 50
    np.testing.assert_array_equal(veiled[high], plain[high])
    assert (veiled[low][:, :3] == veiled[low][0, :3]).all() and (veiled[low] != plain[low]).any()

    in_netcdf = QgsRasterLayer(f'NETCDF:"{command_line_run / "layers.nc"}":habitat')
    assert sample(in_netcdf, -68.5, 43.8) == sample(run["habitat"], -68.5, 43.8) > 0.2


def check_options_take_layers_as_the_user_sees_them(command_line_run):
    sites = published_sites("EPSG:32620")
    sites.startEditing()
    first = next(sites.getFeatures())
    sites.changeAttributeValue(first.id(), sites.fields().indexOf("k"), 0.0777)
    sites.selectByExpression("$id <= 60")
    view = memory_layer("Polygon", ["a:integer"], [(box(*GULF_OF_MAINE), 1)], "EPSG:3857")
    options = {"resolution": RESOLUTION, "bounds": view, "months": [6, 7], "crs": sites.crs()}
    feedback = Listener()
    run = lg.map_growth(
        sites=lg.selected(sites), areas=fishing_areas(), plots=False, feedback=feedback, **options
    )
    assert len(feedback.steps) > 3 and feedback.percents

    folder = run.folder
    used = read_csv(folder / "sites.csv")
    assert len(used) == 60 and sites.isModified()
    (edited,) = (row for row in used if (row["site"], row["sex"]) == (first["site"], first["sex"]))
    assert float(edited["k"]) == 0.0777
    assert abs(float(edited["latitude"]) - float(read_csv(PUBLISHED)[0]["latitude"])) < 1e-6
    assert run["k_male"].crs().authid() == "EPSG:32620" and "areas" in run.layers
    assert sample(run["k_male"], -68, 43) > 0 and np.isnan(sample(run["k_male"], -62, 47))

    # The copies stay, so that the settings can repeat the run.
    kept = re.findall(r'"(layers_from_qgis/.*?)"', (folder / "study.toml").read_text("utf-8"))
    assert kept and all((folder / name).exists() for name in kept)
    lg.open_run(command_line_run)
    assert len({group.name() for group in run.project.layerTreeRoot().children()}) == 2


def check_a_run_is_repeated_while_its_files_are_open(folder, command_line_run):
    run = lg.open_run(copy_of(command_line_run, folder))
    project, k = run.project, run["k_male"]
    layout = run.export_layout(folder / "before.png", dpi=30)
    dragged = project.addMapLayer(QgsVectorLayer(f"{run.folder}/sites.gpkg|layername=zones", "z"))
    dragged.renderer().symbol().setOpacity(0.25)
    area = sum(feature.geometry().area() for feature in dragged.getFeatures())
    ramp, width, count = span(k), k.width(), project.count()

    held, feedback = [], Listener()
    feedback.progressChanged.connect(lambda _: held.append(open_files(run.folder)))
    assert open_files(run.folder)
    options = {"resolution": 20, "bounds": GULF_OF_MAINE, "buffer": 30, "warming": 2}
    options.update(legal_size=90, plots=False)
    lg.map_growth(out=run.folder, feedback=feedback, **options)

    assert held and not any(held)
    assert run["k_male"] is k and k.width() != width and span(k) != ramp
    assert k.width() == cells(k.source()).shape[2] and k in layout.itemById("k_male").layers()
    assert k.extent() == QgsRasterLayer(k.source()).extent()
    assert sum(feature.geometry().area() for feature in dragged.getFeatures()) > 2 * area
    assert dragged.renderer().symbol().opacity() == 0.25
    assert "legal size 90" in run["age_male"].metadata().abstract()
    assert "change_male" in run.layers and project.count() == count + 18
    assert len(project.layerTreeRoot().findGroups()) == 1
    assert len(project.layerTreeRoot().findLayers()) == project.count()


def check_an_error_is_plain_and_leaves_the_open_run_as_it_was(folder, command_line_run):
    run = lg.open_run(copy_of(command_line_run, folder))
    run["k_male"].renderer().setOpacity(0.5)
    before = sample(run["k_male"], -68, 43), *span(run["k_male"]), len(run["k_male_hatching"])
    with refused("--resolution is '-1'", "Give a number"):
        lg.map_growth(out=run.folder, resolution=-1, sites=published_sites())
    with refused("No such option", "--resolution"):
        lg.map_growth(out=run.folder, resolutoin=5)
    after = sample(run["k_male"], -68, 43), *span(run["k_male"]), len(run["k_male_hatching"])
    np.testing.assert_allclose(before, after, rtol=1e-12)  # QGIS keeps 15 digits of a ramp's ends.
    assert run["k_male"].renderer().opacity() == 0.5
    assert not (run.folder / "layers_from_qgis").exists()

    run["sites"].startEditing()
    with refused("Tagging sites", "being edited"):
        lg.map_growth(out=run.folder)
    run["sites"].rollBack()


def check_cancel_ends_the_engine_and_leaves_nothing(folder, command_line_run):
    run = lg.open_run(copy_of(command_line_run, folder))
    files = {path.name for path in run.folder.iterdir() if "gpkg-" not in path.name}
    feedback = Listener()

    def save_and_cancel(_):
        if not feedback.isCanceled():
            assert children() and run.project.write(str(folder / "meanwhile.qgs"))
            feedback.cancel()

    feedback.progressChanged.connect(save_and_cancel)
    with refused("Cancelled", kind=lg.Cancelled):
        lg.map_growth(out=run.folder, feedback=feedback)
    assert not children() and all(layer.isValid() for layer in run.layers.values())
    assert {path.name for path in run.folder.iterdir() if "gpkg-" not in path.name} == files
    saved = QgsProject()
    assert saved.read(str(folder / "meanwhile.qgs")) and saved.count() == run.project.count()
    assert all(layer.isValid() for layer in saved.mapLayers().values())


def check_opening_a_run_again_spares_the_users_layers(folder, command_line_run):
    run = lg.open_run(copy_of(command_line_run, folder))
    mine = run.project.addMapLayer(stations(), False)
    run.project.layerTreeRoot().children()[0].insertLayer(0, mine)
    count = run.project.count()
    lg.open_run(run.folder)
    assert run.project.count() == count == len(run.project.layerTreeRoot().findLayers())
    assert run.project.layerTreeRoot().findLayer(mine.id()) is not None
    with refused("does not hold the results of a map"):
        lg.open_run(folder)
    with refused("no layer 'k'", "k_female"):
        run["k"]


def check_a_run_from_someone_else_leads_qgis_nowhere(folder, command_line_run):
    run, outside = copy_of(command_line_run, folder), folder / "outside"
    (outside / "0123abcd").mkdir(parents=True)
    shutil.copy(run / "k_male.tif", outside)
    definition = (run / "layers.qlr").read_text("utf-8")
    elsewhere = gdal.Translate("", str(outside / "k_male.tif"), format="VRT").GetMetadata("xml:VRT")
    for name, text, why in (
        ("layers.qlr", definition.replace("./k_male", "../outside/k_male"), "not a file of this"),
        ("layers.qlr", definition.replace("<srs>", "<attributeactions/><srs>"), "a program"),
        ("layers.qlr", definition[:999], "Make the map again"),
        ("k_male.tif", elsewhere[0], "k_male.tif is not the kind of file"),
        ("summary.json", "{", "summary.json is damaged"),
    ):
        (run / name).write_text(text, "utf-8")
        with refused(why):
            lg.open_run(run)
        shutil.copy(command_line_run / name, run)
    assert not QgsProject.instance().count()
    (run / "layers_from_qgis").symlink_to(outside)
    with refused("a link to another folder"):
        lg.map_growth(out=run)
    (run / ".lobstergis-unfinished-1").mkdir()
    (run / ".lobstergis-unfinished-1" / "journal.json").touch()
    with refused("A job was stopped"):
        lg.open_run(run)
