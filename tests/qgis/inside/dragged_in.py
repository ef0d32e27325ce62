"""A run's files, opened without the plugin."""

import json
from contextlib import chdir

import numpy as np
from qgis.core import (
    QgsLayerDefinition,
    QgsProject,
    QgsRasterLayer,
    QgsRenderContext,
    QgsVectorLayer,
)
from support import copy_of, span


def check_every_raster_opens_on_its_ramp(command_line_run):
    ranges = json.loads((command_line_run / "summary.json").read_text("utf-8"))["ranges"]
    for file, quantity in (
        ("k_male", "k"),
        ("k_female", "k"),
        ("age_at_legal_size_male", "age"),
        ("environment", "temperature"),
    ):
        layer = QgsRasterLayer(str(command_line_run / f"{file}.tif"))
        assert layer.renderer().type() == "singlebandpseudocolor"
        assert layer.bandName(layer.renderer().band()).endswith(quantity)
        np.testing.assert_allclose(span(layer), ranges[quantity])


def check_the_properties_of_the_netcdf_file_say_which_sex_is_which(folder, command_line_run):
    layer = QgsRasterLayer(f'NETCDF:"{copy_of(command_line_run, folder) / "layers.nc"}":k')
    assert "band 1 is male, band 2 is female" in layer.htmlMetadata()


def check_every_layer_of_a_geopackage_has_its_own_style(command_line_run):
    def first_symbol(source):
        layer = QgsVectorLayer(f"{command_line_run}/{source}")
        return layer.renderer().symbols(QgsRenderContext())[0].symbolLayer(0).clone()

    assert first_symbol("sites.gpkg|layername=sites").color().name() == "#ffffff"
    assert first_symbol("sites.gpkg|layername=zones").strokeColor().name() == "#e8452c"
    assert first_symbol("basemap.gpkg|layername=land").color().name() == "#ece6d8"
    assert first_symbol("basemap.gpkg|layername=not_applicable").layerType() == "LinePatternFill"


def check_the_layer_definition_follows_a_moved_folder(folder, command_line_run):
    moved, project = copy_of(command_line_run, folder), QgsProject.instance()
    with chdir(folder):  # QGIS itself moves to the file's folder.
        QgsLayerDefinition.loadLayerDefinition(
            str(moved / "layers.qlr"), project, project.layerTreeRoot()
        )
    layers = project.mapLayers().values()
    assert len(layers) > 15
    assert all(layer.isValid() and layer.source().startswith(str(moved)) for layer in layers)
