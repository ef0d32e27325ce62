import gzip
import zipfile

import geopandas as gpd
import pandas as pd
import pytest
import shapely
from shapely import box

from lobstergis.errors import InputError, LobsterGISWarning
from lobstergis.io.polygons.areas import read_areas
from lobstergis.io.polygons.shapes import read_eez, read_polygons

pytestmark = pytest.mark.filterwarnings("error::lobstergis.errors.LobsterGISWarning")
WEST, EAST, HOLE = box(-69, 42.5, -68, 43), box(-67, 43, -66, 44), box(-66.8, 43.2, -66.4, 43.6)


def corners(shape, closed=False, **columns):
    x, y = shapely.get_coordinates(shape)[: 5 if closed else 4].T
    return pd.DataFrame({**columns, "X": x, "Y": y})


def stacked(*frames):
    return pd.concat(frames, ignore_index=True)


def assert_reads(source, expected, **options):
    found = read_polygons(source, what="areas", options=options).geometry
    assert len(found) == len(expected)
    for shape, truth in zip(found, expected, strict=True):
        assert (shape ^ truth).area < 1e-9


FOUR = [1, 2, 3, 4]
POLYSET = stacked(corners(WEST, PID=1, POS=FOUR), corners(EAST, PID=2, POS=FOUR))


def test_a_polyset_in_every_kind_of_file(tmp_path):
    POLYSET.to_csv(tmp_path / "a.csv", index=False)
    POLYSET.to_csv(tmp_path / "numbered_by_r.csv")
    POLYSET.to_csv(tmp_path / "french.csv", index=False, sep=";", decimal=",", encoding="utf-16")
    POLYSET.to_csv(tmp_path / "a.txt", index=False, sep="\t")
    (tmp_path / "a.csv.gz").write_bytes(gzip.compress((tmp_path / "a.csv").read_bytes()))
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.write(tmp_path / "a.csv", "a.csv")
    with pd.ExcelWriter(tmp_path / "a.xlsx") as book:
        POLYSET[:4].to_excel(book, sheet_name="old", index=False)
        POLYSET.to_excel(book, sheet_name="new", index=False)
    names = ["a.csv", "numbered_by_r.csv", "french.csv", "a.txt", "a.csv.gz", "a.zip", "a.xlsx#new"]
    for source in [POLYSET, *(tmp_path / name for name in names)]:
        assert_reads(source, [WEST, EAST])
    assert read_areas(tmp_path / "a.csv", None, 82.5)["area"].tolist() == ["1", "2"]
    mask = read_eez([tmp_path / "a.csv"], zones=None, bounds=(-70, 42, -67.5, 44))
    assert mask.union_all().equals(WEST)


def test_a_csv_of_wkt_is_still_a_layer(tmp_path):
    pd.DataFrame({"WKT": [WEST.wkt], "name": "west"}).to_csv(tmp_path / "a.csv", index=False)
    with pytest.warns(LobsterGISWarning, match="names no CRS"):
        assert_reads(tmp_path / "a.csv", [WEST])


@pytest.mark.parametrize(
    ("table", "expected"),
    [
        (POLYSET.iloc[[2, 7, 0, 5, 3, 4, 1, 6]], [WEST, EAST]),
        (corners(WEST), [WEST]),
        (stacked(*(corners(EAST, zone=zone, id=FOUR) for zone in "ABC")), [EAST] * 3),
        (corners(WEST, id=FOUR, name=list("ABCD")), [WEST]),
        (stacked(corners(WEST, LFA="34"), corners(EAST, True, LFA="35")), [WEST, EAST]),
        (stacked(corners(WEST, True), corners(EAST, True), corners(HOLE)), [WEST | (EAST - HOLE)]),
        (stacked(corners(WEST), pd.DataFrame({"X": [None]}), corners(EAST)), [WEST | EAST]),
        (corners(WEST, True, PID=1, POS=[*FOUR, 1]), [WEST]),
        (  # PBSmapping: a second part, and a hole, whose vertices count down
            stacked(
                corners(WEST, PID=1, SID=1, POS=FOUR),
                corners(EAST, PID=1, SID=2, POS=FOUR),
                corners(HOLE, PID=1, SID=3, POS=FOUR[::-1]),
            ),
            [WEST | EAST - HOLE],
        ),
        (  # ggplot2
            stacked(
                corners(EAST, order=FOUR, hole=False, piece=1, id="e", group="e.1"),
                corners(HOLE, order=[5, 6, 7, 8], hole=True, piece=2, id="e", group="e.2"),
            ),
            [EAST - HOLE],
        ),
        (  # sf
            stacked(
                corners(WEST, True, L1=1, L2=1),
                corners(EAST, True, L1=1, L2=2),
                corners(HOLE, True, L1=2, L2=2),
            ),
            [WEST, EAST - HOLE],
        ),
        (  # An area inside another is no hole in it.
            stacked(corners(EAST, PID=1, fishery="crab"), corners(HOLE, PID=1, fishery="lobster")),
            [EAST, HOLE],
        ),
        (corners(box(178, -45, 183, -43)), [box(178, -45, 180, -43) | box(-180, -45, -177, -43)]),
    ],
)
def test_the_usual_layouts(table, expected):
    assert_reads(table, expected)


def test_empty_lines_end_rings_unless_they_are_spacing(tmp_path):
    west, east = (corners(shape).to_csv(index=False, lineterminator="\n") for shape in (WEST, EAST))
    (tmp_path / "two.csv").write_text(west + east.replace("X,Y", ""), "utf-8")
    (tmp_path / "spaced.csv").write_text(west.replace("\n", "\n\n"), "utf-8")
    assert_reads(tmp_path / "two.csv", [WEST | EAST])
    assert_reads(tmp_path / "spaced.csv", [WEST])


def test_names_and_legal_sizes_come_along():
    table = POLYSET.assign(
        name=["007"] * 4 + ["Îles"] * 4, mls=[82.5] * 4 + [84] * 4, note=range(8)
    )
    areas = read_areas(table, None, "mls")
    assert areas[["area", "legal_size"]].to_numpy().tolist() == [["007", 82.5], ["Îles", 84]]


def test_positions_as_regulations_and_logbooks_write_them():
    marked = pd.DataFrame(
        {
            "Latitude": ["42°30'N", "42°30'N", "43°00'N", "43°00'N"],
            "Longitude": ["69°00'W", "68°00'W", "68°00'W", "69°00'W"],
        }
    )
    assert_reads(marked, [WEST])
    packed = pd.DataFrame({"lat": [4230, 4230, 4300, 4300], "lon": [6900, 6800, 6800, 6900]})
    with pytest.raises(InputError, match="--points-crs ddmm"):
        assert_reads(packed, [WEST])
    assert_reads(packed, [WEST], points_crs="ddmm", longitudes="west")


def test_projected_edges_are_straight_in_their_own_plane():
    square = box(300_000, 4_700_000, 600_000, 4_900_000)
    with pytest.raises(InputError, match="--points-crs"):
        assert_reads(corners(square), [])
    layer = read_polygons(gpd.GeoSeries([square], crs=32619), what="areas").geometry[0]
    found = read_polygons(corners(square), what="areas", options={"points_crs": "EPSG:32619"})
    assert (found.geometry[0] ^ layer).area < 1e-4 * layer.area


def test_an_unusual_column_of_names_is_used_and_reported():
    table = stacked(corners(WEST, Unit="a"), corners(EAST, Unit="b"))
    with pytest.warns(LobsterGISWarning, match="each value of 'Unit'.*--column polygon=NAME"):
        assert_reads(table, [WEST, EAST])
    assert_reads(table, [WEST, EAST], columns={"polygon": "Unit"})


@pytest.mark.parametrize(
    ("table", "message", "columns", "expected"),
    [
        (
            corners(WEST, rank=FOUR).iloc[[0, 2, 1, 3]],
            "row 1 crosses itself.*--column order=NAME",
            {"order": "rank"},
            [WEST],
        ),
        (
            POLYSET.rename(columns={"PID": "Unit"}).sort_values("POS"),
            "comes twice in one polygon.*--column polygon=NAME",
            {"polygon": "Unit"},
            [WEST, EAST],
        ),
        (
            corners(WEST).rename(columns={"Y": "up"}),
            "--column latitude=",
            {"latitude": "up"},
            [WEST],
        ),
    ],
)
def test_each_refusals_remedy_works(table, message, columns, expected):
    with pytest.raises(InputError, match=message):
        assert_reads(table, expected)
    assert_reads(table, expected, columns=columns)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (POLYSET[:6], "row 5 encloses no area"),
        (POLYSET.assign(Y=POLYSET["Y"].mask(POLYSET.index == 2)), "row 3: Y .* is missing"),
        (POLYSET.assign(POS=POLYSET["POS"].mask(POLYSET.index == 2)), "row 3: POS .* is missing"),
        (POLYSET.assign(PID=POLYSET["PID"].mask(POLYSET.index == 2)), "row 3: PID is empty"),
    ],
)
def test_no_vertex_is_lost_in_silence(table, message):
    with pytest.raises(InputError, match=message):
        assert_reads(table, [])


def test_real_areas_survive_being_written_as_vertices(reference):
    for name in ("lfa_canada.gpkg", "Statistical_Areas_Simplified.shp"):
        truth = read_polygons(reference / "areas" / name, what="areas").geometry
        truth = truth[truth.count_coordinates() < 2000]
        assert (truth.count_interior_rings() > 0).any() or (truth.count_geometries() > 1).any()
        rings = [
            pd.DataFrame(ring.coords, columns=["X", "Y"]).assign(PID=pid, SID=sid)
            for pid, shape in enumerate(truth)
            for sid, ring in enumerate(shapely.get_rings(shapely.get_parts(shape)))
        ]
        assert_reads(stacked(*rings), truth)
