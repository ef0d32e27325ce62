"""Print layouts."""

import re
import runpy
from itertools import combinations, product

import lobstergis_qgis as lg
import numpy as np
from qgis.core import QgsLayoutItemLegend, QgsLayoutItemScaleBar, QgsProject
from support import (
    GULF_OF_MAINE,
    RESOLUTION,
    TAGS,
    box,
    cells,
    copy_of,
    fishing_areas,
    memory_layer,
    refused,
    stations,
)


def pages(pdf):
    return int(re.search(rb"(?s)/Type\s*/Pages\b.*?/Count (\d+)", pdf.read_bytes())[1])


def check_a_layout_has_its_parts_and_shows_the_maps(folder, command_line_run):
    run = lg.open_run(command_line_run)
    layout = run.export_layout(folder / "carte é.pdf")
    assert pages(folder / "carte é.pdf") == 1
    assert run.project.layoutManager().layouts() == [layout]
    assert layout.itemById("title").text() == run.summary["title"]
    assert all(word in layout.itemById("credits").text() for word in ("GEBCO", "mixed model"))
    assert isinstance(layout.itemById("legend"), QgsLayoutItemLegend)
    assert isinstance(layout.itemById("scale bar"), QgsLayoutItemScaleBar)
    assert layout.itemById("k_female").layers()[-3:] == [
        run[f"k_female{each}"] for each in ("_fading", "_hatching", "")
    ]
    assert layout.itemById("k_female").grid().crs().isGeographic()

    second = run.export_layout(folder / "map.png", dpi=60, title="Mine [% 1 + 1 %]")
    assert "1 + 1" in second.itemById("title").currentText()
    assert len(run.project.layoutManager().layouts()) == 2
    colours = cells(folder / "map.png")[:3].astype(int)
    vivid = np.ptp(colours, axis=0) > 60
    sea = cells(f'NETCDF:"{copy_of(command_line_run, folder) / "layers.nc"}":sea_share')
    cells_in_full = sea[cells(run["habitat"].source()) > 0.1].sum()  # Land covers the rest.
    items = {name: second.itemById(name) for name in ("k_male", "k_female", "legend", "scale bar")}
    boxes = {name: item.mapRectToScene(item.rect()) for name, item in items.items()}
    for name in ("k_male", "k_female"):
        assert items[name].extent().buffered(1).contains(run[name].extent())
        left, top, right, bottom = (int(mm * 60 / 25.4) for mm in boxes[name].getCoords())
        # The sea that has lobsters is in full colour, and the rest, as much again, is not.
        inhabited = cells_in_full * run[name].rasterUnitsPerPixelX() ** 2
        expected = inhabited / items[name].extent().area()
        assert 0.7 < vivid[top:bottom, left:right].mean() / expected < 1.4
    page = second.pageCollection().page(0).rect()
    assert all(page.contains(each) for each in boxes.values())
    assert not any(one.intersects(other) for one, other in combinations(boxes.values(), 2))
    assert sorted(path.name for path in folder.iterdir()) == ["carte é.pdf", "map.png", "run"]


def check_a_second_page_has_the_regional_panels(folder, regional_run):
    run = lg.open_run(regional_run)
    run.export_layout(folder / "age.pdf", maps="age_male", dpi=40)
    assert pages(folder / "age.pdf") == 2
    layout = run.export_layout(folder / "map.png", dpi=60)
    assert sorted(path.name for path in folder.glob("*.png")) == ["map.png", "map_regions.png"]
    vivid = np.ptp(cells(folder / "map_regions.png")[:3].astype(int), axis=0) > 60
    page = layout.pageCollection().page(1)
    items = [layout.itemById("regions legend"), layout.itemById("regions credits")]
    for region, name in product(run.summary["regions"], ("k_male", "k_female")):
        frame = layout.itemById(f"{region['letter']} {name}")
        items.append(frame)
        assert frame.layers() == layout.itemById(name).layers()
        extent = frame.extent()
        corners = extent.xMinimum(), extent.yMinimum(), extent.xMaximum(), extent.yMaximum()
        np.testing.assert_allclose(corners, region["bounds"], atol=1)
        on_page = frame.mapRectToItem(page, frame.rect()).getCoords()
        left, top, right, bottom = (int(mm * 60 / 25.4) for mm in on_page)
        assert vivid[top:bottom, left:right].sum() > 50
    boxes = [item.mapRectToItem(page, item.rect()) for item in items]
    assert len(boxes) == 10
    assert all(page.rect().contains(each) for each in boxes)
    assert not any(one.intersects(other) for one, other in combinations(boxes, 2))


def check_there_is_a_page_per_area_that_outlasts_the_session(folder, command_line_run):
    run = lg.open_run(copy_of(command_line_run, folder))
    run.export_layout(folder / "areas.pdf", fishing_areas(), dpi=60)
    assert pages(folder / "areas.pdf") == 3
    ages = run.export_layout(folder / "k.png", fishing_areas(), maps="age_female", dpi=40)
    assert ages.itemById("title").text().endswith("Age at legal size (years)")
    names = sorted(path.name for path in folder.glob("*.png"))
    assert names == ["k_Côte_10.png", "k_Côte_9.png", "k_Gulf_North.png"]
    assert len({(folder / name).read_bytes() for name in names}) == 3

    assert run.project.write(str(folder / "project.qgz"))
    saved = QgsProject()
    assert saved.read(str(folder / "project.qgz"))
    atlas = saved.layoutManager().layouts()[0].atlas()
    assert atlas.updateFeatures() == 3
    assert [atlas.nameForPage(page) for page in range(3)] == ["Côte 9", "Côte 10", "Gulf/North"]


def check_a_layout_that_cannot_be_made_says_why(folder, command_line_run):
    run = lg.open_run(copy_of(command_line_run, folder))
    far_away = memory_layer("Polygon", ["name:string"], [(box(0, 50, 1, 51), "Channel")])
    for words, options in (
        ("layer or a file of polygons", {"areas": stations()}),
        ("one of: name", {"areas": fishing_areas(), "area_label": "nom"}),
        ("lies on the map", {"areas": far_away}),
        ("one or two raster", {"maps": "sites"}),
        ("dpi must be", {"dpi": 0}),
    ):
        with refused(words):
            run.export_layout(folder / "map.pdf", **options)
    with refused(".pdf or .png"):
        run.export_layout(folder / "map.docx")
    with refused("Cannot write"):
        run.export_layout(run.folder / "sites.csv" / "map.pdf")
    assert not list(folder.glob("map*"))


def check_the_manuals_batch_script(folder):
    script = runpy.run_path(str(TAGS.parents[1] / "docs" / "qgis_batch_maps.py"))
    options = {"resolution": RESOLUTION, "bounds": GULF_OF_MAINE, "plots": False}
    script["make_maps"](folder, fishing_areas(), **options)
    printed = {path.stem: pages(path) for path in folder.glob("*.pdf")}
    for name in script["SCENARIOS"]:
        assert (printed[name], printed[f"{name}_by_area"]) == (1, 2)
