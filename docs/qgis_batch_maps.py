"""Make a set of maps in one go: a run and a printed map for each scenario.

Open this file in the editor of QGIS's Python console and run it. Then, at the prompt:

    make_maps("~/lobster maps")
    make_maps("~/lobster maps", areas=iface.activeLayer(), area_label="LFA", resolution=1)
"""

from pathlib import Path

import lobstergis_qgis as lg

# Each scenario: its title, its options for map_growth, and the one or two maps to print.
SCENARIOS = {
    "warmer": ("In a sea 2 °C warmer", {"warming": 2}, ["change_male", "change_female"]),
    "larger_size": ("A legal size of 84 mm", {"legal_size": 84}, ["age_male", "age_female"]),
}


def make_maps(folder, areas=None, area_label=None, **options):
    """Write NAME/ and NAME.pdf for each scenario; with `areas`, a page per area too."""
    folder = Path(folder).expanduser()
    for name, (title, own_options, maps) in SCENARIOS.items():
        run = lg.map_growth(out=folder / name, **{**options, **own_options})
        run.export_layout(folder / f"{name}.pdf", maps=maps, title=title)
        if areas is not None:
            by_area = folder / f"{name}_by_area.pdf"
            run.export_layout(by_area, areas, area_label=area_label, maps=maps, title=title)
