"""Fuzz the parsers with atheris. Any outcome but a result or an InputError is a fault."""

import argparse
import io
import random
import re
import subprocess
import sys
import tempfile
import traceback
import warnings
from contextlib import suppress
from pathlib import Path

import atheris

with atheris.instrument_imports(include=["lobstergis"]):
    import pandas as pd

    from lobstergis.errors import InputError
    from lobstergis.io.grids.atlas import read_atlas
    from lobstergis.io.records.lengths import read_lengths
    from lobstergis.io.records.mark_recapture import read_mark_recapture
    from lobstergis.io.records.observations import read_observations
    from lobstergis.io.records.sites import read_sites
    from lobstergis.io.records.tags import read_tags
    from lobstergis.io.records.yearly_series import read_yearly_series
    from lobstergis.io.tables import positions, values
    from lobstergis.io.tables.files import read_cells
    from lobstergis.io.tables.headers import Vocabulary
    from lobstergis.io.tables.options import TableOptions
    from lobstergis.models.formula import read_formula
    from lobstergis.study.points import Points
    from lobstergis.study.settings import Settings

FOUND = Path(__file__).parent / "found"
HISTORY = "tag,site,sex,date,length\n1,A,M,2020-06-01,80\n1,A,M,2021-06-01,90\n1,B,F,2020-06-01,70"
READERS = [
    (read_sites, "site,lat,lon,sex,k,n\nA,44,-66,M,0.05,9\nB,45,-65,F,0.04,7"),
    (read_tags, "tag,sex,L1,L2,days,lat,lon\n1,M,80,90,365,44,-66\n1,M,90,99,300,44,-66"),
    (read_tags, HISTORY),
    (lambda table, **how: read_tags(table, recaptures=table, **how), HISTORY),
    (read_observations, "lat,lon,date,depth,temp\n44,-66,2020-07-01,50,4\n44,-66,2020-07-01,9,8"),
    (read_lengths, "length,count\n50,1\n51,4\n53,2"),
    (read_lengths, "length,2019,2020\n50-54,1,2\n55-59,4,\n60+,2,1"),
    (read_mark_recapture, "year,sex,marked,examined,recaptured\n2020,M,80,90,9\n2020,F,60,90,9"),
    (lambda table, **how: read_yearly_series({"density": table}, **how), "year,density\n2020,1"),
    (lambda table, options: Points.read(table, None, options), "lat,lon,depth\n44,-66,9\n45,-65,"),
]
HEADERS = [
    *("species", "qc", "flag", "temp_qc", "length_qc", "valid", "units", "depth_unit", "pressure"),
    *("bottom_depth", "sal", "day", "month", "year", "tag_prefix", "lat_min", "lat_deg", "lon_hem"),
    *("date", "count", "lower", "upper", "event", "status", "linf", "method", "site", "sex", "lat"),
    *("recapture_sex", "t1", "t2", "dt", "date1", "date2", "male", "female", "2021", "returned"),
    *("depth", "time", "doy", "rec_year", "rec_month", "tagging_depth", "placement"),
]
CELLS = [
    *("", "NA", "0", "1", "2", "3", "4", "-999", "999", "1e300", "-1e308", "1e-300", "1,234", "+"),
    *("4430.5N", "443030", "50-54", "80+", "fm", "cm", "m", "F", "B", "20 fm", '3 1/4"', "²", "٣"),
    *("lobster", "crab", "bad", "2020", "01/02/2020", "45292", "1800-01-01", "2200-12-31"),
    *("release", "days", "degrees_north", "days since 1950-01-01", "9" * 20),
    *("no tag", "-1", "9.85E+14", "2021-07", "2021-366", "14:30", "24h00", "Total", "inf"),
]
OPTIONS = [
    *({}, {}, {"points_crs": "ddmm"}, {"points_crs": "EPSG:32620"}, {"length_unit": "cm"}),
    *({"where": "sex=F"}, {"where": "year=2020"}, {"good_flags": "1"}, {"date_order": "ymd"}),
    *({"columns": {"tag": "site+tag"}}, {"columns": {"depth": "pressure"}}, {"decimal": ","}),
]


def tables(data: bytes, path: Path) -> None:
    """A file's bytes, as far as its cells."""
    path.write_bytes(data)
    vocabulary = Vocabulary({"site": (), "depth": ()}, {})
    read_cells(path, "The table", vocabulary, TableOptions())


def records(data: bytes, path: Path, readers: list = READERS) -> None:
    """A sound table with some cells and columns changed: random bytes would rarely get this far."""
    choose = atheris.FuzzedDataProvider(data)
    read, text = choose.PickValueInList(readers)
    options = choose.PickValueInList(OPTIONS)
    table = pd.read_csv(io.StringIO(text), dtype=str, keep_default_na=False)
    for _ in range(choose.ConsumeIntInRange(1, 4)):
        header = choose.PickValueInList([*table, *table, *table, *HEADERS])
        cells = table[header].tolist() if header in table else [""] * len(table)
        rows = choose.ConsumeIntInRange(1, 7)
        for row in (row for row in range(len(cells)) if rows >> row & 1):
            cells[row] = choose.PickValueInList(CELLS)
        table[header] = cells
    table.to_csv(path, index=False)
    read(pd.read_csv(path) if choose.ConsumeBool() else path, options=options)


def tags(data: bytes, path: Path) -> None:
    records(data, path, READERS[1:4])


def places(data: bytes, path: Path) -> None:
    text = data.decode(errors="replace")
    positions.packed_number(text)
    for last in ("minutes", "seconds", "hundredths"):
        unpacked = positions.unpacked(text, last)
        with suppress(ValueError):  # A cell's parser leaves the message to its table.
            values.parse_degrees(unpacked, "longitude")
    positions.parse_position(text)


def dates(data: bytes, path: Path) -> None:
    for parse in (values.date_readings, values.number_readings):
        with suppress(ValueError):
            parse(data.decode(errors="replace"))


def atlas(data: bytes, path: Path) -> None:
    path.write_bytes(data)
    read_atlas([path], "temperature", (-68, 42, -64, 46))


def formulas(data: bytes, path: Path) -> None:
    read_formula(data.decode(errors="replace"))


def study(data: bytes, path: Path) -> None:
    path.write_bytes(data)
    Settings.of({}, path)


CHOICES = [bytes((7 * i * j + j) % 256 for i in range(40)) for j in range(1, 60)]
TARGETS = {
    "tables": (tables, ['site;depth\n"a\\"";1,5\n', "Title\n\nsite\tdepth\n\tfm\né\t2\n"]),
    "records": (records, CHOICES),
    "tags": (tags, CHOICES),
    "positions": (places, ["44°30'N 66°15'W", "44.5,-6.6e1", "06948.25W", "43.30.15", "43N30"]),
    "dates": (dates, ["2021-03-03T23:00:00Z", "mardi 6 juil. 2021 14h30", "1/2/24", "45292.5"]),
    "atlas": (
        atlas,
        [
            "#WOA18 objectively analyzed annual mean temperature on 1 degree grid\n"
            "#COMMA SEPARATED LATITUDE, LONGITUDE, AND VALUES AT DEPTHS (M):0,5,10\n"
            "43.5,-66.5,9.1,8.5,8\n44.5,-66.5,9,8\n44.5,-65.5,9,8,7\n"
        ],
    ),
    "formulas": (
        formulas,
        ["k ~ temperature * depth + I(depth**2) - 1", "log(k) ~ sex + bs(depth, df=4):C(x)"],
    ),
    "study": (
        study,
        [
            'format_version = 2\nsites = "a.csv"\nmonths = [6, 7]\nbounds = [-68, 44, -64, 46]\n'
            'method = "published"\nwarming = 2\ncrs = "EPSG:32620"\neez = ["b"]\neez_zone = [1]\n'
            '[covariate]\nslope = "s.tif"\n[table_options]\nwhere = {a = ["b"]}\n'
            'encoding = "cp850"\nsex_codes = "1=male"\ncolumns = {k = "K"}\n'
        ],
    ),
}
ODD_VALUES = [
    *(
        "nan",
        "inf",
        "-inf",
        "1e400",
        "1e38",
        "9" * 400,
        "-1",
        "0",
        "true",
        "1979-05-27",
        "[]",
        "{}",
    ),
    *("[[1]]", "[nan]", "{a = 1}", '""', '"\\u0000"', '"~x/y"', f'"{"x" * 300}"', '"hex"'),
]
VALUE = re.compile(rb'"[^"]*"|(?<== )[\[{].*|-?[\d.]+')


def mutate(data: bytes, most: int, seed: int) -> bytes:
    """Half of the time, put an odd value in the place of a whole number, text or list."""
    chance = random.Random(seed)
    if chance.random() < 0.5 or not (found := list(VALUE.finditer(data))):
        return atheris.Mutate(data, most)
    start, end = chance.choice(found).span()
    return (data[:start] + chance.choice(ODD_VALUES).encode() + data[end:])[:most]


def fuzz(name: str, seconds: int, scratch: Path) -> None:
    """Run one target in this process, which libFuzzer then ends."""
    target, seeds = TARGETS[name]
    (corpus := scratch / "corpus").mkdir()
    for number, seed in enumerate(seeds):
        (corpus / str(number)).write_bytes(seed if isinstance(seed, bytes) else seed.encode())

    def run(data: bytes) -> None:
        try:
            target(data, scratch / "input.csv")
        except InputError:
            pass
        except Exception as error:
            frames = traceback.extract_tb(error.__traceback__)
            last = next((f for f in reversed(frames) if "lobstergis" in f.filename), frames[-1])
            fault = f"{name}-{Path(last.filename).stem}-{last.lineno}-{type(error).__name__}"
            (FOUND / fault).write_bytes(data)

    flags = [f"-max_total_time={seconds}", "-timeout=20"]
    flags += ["-max_len=1000", "-verbosity=0", "-print_final_stats=1"]
    flags += [f"-artifact_prefix={FOUND}/{name}-"]
    atheris.Setup([sys.argv[0], str(corpus), *flags], run, custom_mutator=mutate)
    atheris.Fuzz()


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("targets", nargs="*", default=list(TARGETS), help=", ".join(TARGETS))
    parser.add_argument("--seconds", type=int, default=40)
    parser.add_argument("--replay", type=Path, nargs="+", help="saved inputs to run once")
    parser.add_argument("--scratch", type=Path, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    FOUND.mkdir(exist_ok=True)
    if arguments.scratch:
        fuzz(arguments.targets[0], arguments.seconds, arguments.scratch)
    if arguments.replay:
        for saved in arguments.replay:
            target = TARGETS[saved.name.partition("-")[0]][0]
            try:
                with suppress(InputError):
                    target(saved.read_bytes(), saved.with_name(f".{saved.name}.csv"))
            except Exception:
                traceback.print_exc()
        return 0
    for name in arguments.targets:
        with tempfile.TemporaryDirectory() as scratch:
            flags = [name, "--seconds", str(arguments.seconds), "--scratch", scratch]
            done = subprocess.run(
                [sys.executable, __file__, *flags], capture_output=True, text=True
            )
        runs = [line.split()[-1] for line in done.stderr.splitlines() if "executed_units" in line]
        print(f"{name}: {runs[0]} inputs" if runs else done.stderr[-2000:], flush=True)
    faults = sorted(FOUND.glob("[!.]*"))
    print(*faults, f"{len(faults)} fault(s).", sep="\n")
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main())
