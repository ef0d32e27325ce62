"""What the checks share."""

import csv
import os
import shutil
from contextlib import contextmanager, suppress
from pathlib import Path

import lobstergis_qgis as lg
import numpy as np
from osgeo import gdal
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsFeature,
    QgsGeometry,
    QgsMapRendererSequentialJob,
    QgsMapSettings,
    QgsProcessingFeedback,
    QgsProject,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QSize

RESOLUTION = 25
GULF_OF_MAINE = (-71, 41, -65, 45.5)
PUBLISHED = Path(lg.__file__).with_name("engine_source") / "lobstergis/bundled/site_growth.csv"
TAGS = Path(__file__).parents[3] / "data" / "example_tags_simulated.csv"


class Listener(QgsProcessingFeedback):
    """Keeps what a job reports."""

    def __init__(self):
        super().__init__(False)
        self.steps, self.warnings, self.errors, self.notes, self.percents = [], [], [], [], []
        self.progressChanged.connect(self.percents.append)

    def setProgressText(self, text):
        self.steps.append(text)

    def pushWarning(self, text):
        self.warnings.append(text)

    def pushInfo(self, text):
        self.notes.append(text)

    def reportError(self, text, fatalError=False):
        self.errors.append(text)


@contextmanager
def refused(*words, kind=lg.LobsterGISError):
    """The block raises a plain message that holds these words."""
    try:
        yield
    except kind as error:
        message = str(error)
        assert all(word in message for word in words) and "Traceback" not in message, message
    else:
        raise AssertionError("nothing was raised")


@contextmanager
def variables(**values):
    earlier = dict(os.environ)
    os.environ.update({name: str(value) for name, value in values.items()})
    try:
        yield
    finally:
        os.environ.clear()
        os.environ.update(earlier)


def memory_layer(kind, fields, rows, crs="EPSG:4326"):
    """A layer in `crs` from rows that start with WKT in degrees."""
    layer = QgsVectorLayer(f"{kind}?crs={crs}&field={'&field='.join(fields)}", "Mine", "memory")
    degrees = QgsCoordinateReferenceSystem("EPSG:4326")
    transform = QgsCoordinateTransform(degrees, layer.crs(), QgsProject.instance())
    for wkt, *values in rows:
        feature, shape = QgsFeature(layer.fields()), QgsGeometry.fromWkt(wkt)
        shape.transform(transform)
        feature.setGeometry(shape)
        feature.setAttributes(values)
        assert layer.dataProvider().addFeature(feature)
    layer.updateExtents()
    return layer


def published_sites(crs="EPSG:4326"):
    rows = [
        (
            f"POINT({r['longitude']} {r['latitude']})",
            r["site"],
            r["sex"],
            float(r["k"]),
            int(r["n"]),
        )
        for r in read_csv(PUBLISHED)
    ]
    return memory_layer("Point", ["site:string", "sex:string", "k:double", "n:integer"], rows, crs)


def own_sites():
    """Made up, in the first of the fishing areas."""
    both = (("male", 0.09), ("female", 0.08))
    rows = [("POINT(-69.6 43.7)", "Mine", sex, k, 200, "fixed-linf", 326) for sex, k in both]
    fields = ["site:string", "sex:string", "k:double", "n:integer", "method:string", "linf:double"]
    return memory_layer("Point", fields, rows)


def box(west, south, east, north):
    corners = [(west, south), (east, south), (east, north), (west, north), (west, south)]
    return f"POLYGON(({', '.join(f'{x} {y}' for x, y in corners)}))"


def fishing_areas():
    """Three made-up areas, one of them in two pieces."""
    rows = [
        (box(-70.5, 42, -68, 44), "Côte 9"),
        (box(-68, 42, -66, 44), "Côte 10"),
        (box(-65, 46, -63, 48), "Gulf/North"),
        (box(-63, 46, -61, 48), "Gulf/North"),
    ]
    return memory_layer("Polygon", ["name:string"], rows, "EPSG:3857")


def copy_of(run, folder):
    return Path(shutil.copytree(run, folder / "run"))


def read_csv(path):
    with Path(path).open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def cells(path):
    return gdal.Open(str(path)).ReadAsArray()


def column(layer, name):
    return [feature[name] for feature in layer.getFeatures()]


def children():
    """The ids of this process's children (Linux)."""
    lists = Path("/proc/self/task").glob("*/children")
    return [int(number) for each in lists for number in each.read_text().split()]


def open_files(folder):
    """The files below `folder` that this process holds open (Linux), as Windows would lock them."""
    found = []
    for link in Path("/proc/self/fd").iterdir():
        with suppress(OSError):
            found.append(str(link.readlink()))
    return [name for name in found if name.startswith(str(folder))]


def stations(crs="EPSG:32620"):
    """Two points at sea and one on land, with fields that a copy could easily spoil."""
    rows = [
        ("POINT(-66.5 43.5)", "007", 7, "Île d'été"),
        ("POINT(-69.5 46)", "008", 7, "=on land"),
        ("POINT(-63 47)", "1e5", None, None),
    ]
    return memory_layer("Point", ["station:string", "fid:integer", "geom:string"], rows, crs)


def readings():
    """Made-up points in the Gulf of Maine whose `value` is their latitude."""
    places = [(-69.5 + i / 2, 42 + j / 4) for i in range(6) for j in range(6)]
    rows = [(f"POINT({x} {y})", y) for x, y in places]
    return memory_layer("Point", ["value:double"], rows, "EPSG:3857")


def sample(raster, longitude, latitude):
    degrees = QgsCoordinateReferenceSystem("EPSG:4326")
    transform = QgsCoordinateTransform(degrees, raster.crs(), QgsProject.instance())
    return raster.dataProvider().sample(transform.transform(longitude, latitude), 1)[0]


def drawn(*rasters):
    """The colour that QGIS draws in the middle of each cell, with the first layer on top."""
    settings, grid = QgsMapSettings(), rasters[-1]
    settings.setLayers(rasters)
    settings.setDestinationCrs(grid.crs())
    settings.setOutputSize(QSize(5 * grid.width(), 5 * grid.height()))
    settings.setExtent(grid.extent())
    job = QgsMapRendererSequentialJob(settings)
    job.start()
    job.waitForFinished()
    image = job.renderedImage()
    pixels = np.frombuffer(image.constBits().asstring(image.sizeInBytes()), np.uint8)
    return pixels.reshape(image.height(), image.width(), 4)[2::5, 2::5, :3].astype(int)


def span(raster):
    return raster.renderer().classificationMin(), raster.renderer().classificationMax()
