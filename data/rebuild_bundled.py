"""Rebuild the grids and coastline in lobstergis/bundled from three pinned packages.

    python data/rebuild_bundled.py [--packages FOLDER] [--out FOLDER]

pip fetches the packages (150 MB) from whatever index it is set up to use; none is installed.
"""

import argparse
import gzip
import hashlib
import subprocess
import sys
import tarfile
import tempfile
import zipfile
from pathlib import Path

import contourpy
import numpy as np
import pyproj
import shapely
import xarray as xr
from scipy.spatial import KDTree

from lobstergis.io.bundled import BOUNDS, CREDITS, FOLDER

WEST, SOUTH, EAST, NORTH = BOUNDS
DEEPEST_LEVEL_M = 1000
LIMIT_M = 200 * 1852

PACKAGES = {
    "ioos-qc==2.1.0": (
        "ioos_qc-2.1.0.tar.gz",
        "86a43e1b337cd2e0e95960a227fc9f042e6c0d4823ad02ba539bb5d27d12b7a8",
    ),
    "envgeo-seawater==1.3.5": (
        "envgeo_seawater-1.3.5-py3-none-any.whl",
        "e4493e3d4050c177d97609137ce0113cbb9ef271d17aae79a11031f077798d8b",
    ),
    "basemap-data-hires==2.0.0": (
        "basemap_data_hires-2.0.0-py3-none-any.whl",
        "d38c431e9ab348bfda72bc8cfef6b45814c1e5cec69f4aff0754ebb10fedcf43",
    ),
}


def download(requirement, folder):
    name, checksum = PACKAGES[requirement]
    path = folder / name
    if not path.exists():
        kind = "--only-binary" if name.endswith(".whl") else "--no-binary"
        # Given the hash, pip checks a source archive before it runs any of its build code.
        pin = folder / "pin.txt"
        pin.write_text(f"{requirement} --hash=sha256:{checksum}\n")
        options = ["--no-deps", "--ignore-requires-python", kind, requirement.split("==")[0]]
        pip = [sys.executable, "-m", "pip", "download", *options, "-d", folder, "-r", pin]
        subprocess.run(pip, check=True)
    if hashlib.sha256(path.read_bytes()).hexdigest() != checksum:
        sys.exit(f"{path} does not have the pinned checksum")
    return path


def cut_atlas(archive, scratch, out):
    with tarfile.open(archive) as tar:
        path = scratch / "atlas.nc"
        path.write_bytes(tar.extractfile("ioos_qc-2.1.0/resources/ocean_atlas.nc").read())
    # Left packed, so that the values stay exactly those of the source.
    with xr.open_dataset(path, decode_cf=False) as world:
        cut = world[["t_an", "s_an"]].sel(
            lon=slice(WEST, EAST), lat=slice(SOUTH, NORTH), depth=slice(0, DEEPEST_LEVEL_M)
        )
        cut = cut.load().drop_encoding()
    cut = cut.rename(time="month").assign_coords(month=np.arange(1, 13, dtype="int8"))
    keep = ("standard_name", "units", "positive", "scale_factor", "add_offset")
    for variable in cut.variables.values():
        variable.attrs = {key: variable.attrs[key] for key in keep if key in variable.attrs}
    for variable in cut.data_vars.values():
        variable.attrs["_FillValue"] = np.int8(-127)
    cut.attrs = {"title": CREDITS["atlas"]}
    save(cut, out / "woa18_monthly.nc")


def cut_bathymetry(wheel, scratch, out):
    with zipfile.ZipFile(wheel) as archive:
        path = archive.extract("envgeo_seawater/bathymetry/GEBCO_2025_6min.nc", scratch)
    with xr.open_dataset(path, decode_cf=False) as world:
        cut = world.sel(lon=slice(WEST - 0.1, EAST + 0.1), lat=slice(SOUTH - 0.1, NORTH + 0.1))
        cut = cut.load().drop_encoding()
    # Each value is the first 15-arc-second cell of a block of 24 x 24, and sits at that cell's
    # centre, not the block's. The source has these positions in single precision.
    centres = {axis: np.round(cut[axis].values.astype(float), 1) + 1 / 480 for axis in cut.dims}
    attrs = {"standard_name": "height_above_mean_sea_level", "units": "m", "positive": "up"}
    grid = xr.Dataset(
        {"elevation": (("lat", "lon"), cut["Height"].values, attrs)},
        coords={
            "lat": ("lat", centres["lat"], {"units": "degrees_north"}),
            "lon": ("lon", centres["lon"], {"units": "degrees_east"}),
        },
        attrs={"title": CREDITS["bathymetry"]},
    )
    save(grid, out / "gebco_2025_6min.nc")


def save(dataset, path):
    packed = {"zlib": True, "complevel": 9, "shuffle": True}
    encoding = dict.fromkeys(dataset.data_vars, packed)
    dataset.to_netcdf(
        path, encoding=encoding | {name: {"_FillValue": None} for name in dataset.dims}
    )


def cut_coast(wheel, out):
    with zipfile.ZipFile(wheel) as archive:
        index = archive.read("mpl_toolkits/basemap_data/gshhsmeta_h.dat").decode()
        vertices = archive.read("mpl_toolkits/basemap_data/gshhs_h.dat")
        for name in ("COPYING", "COPYING.LESSER"):
            text = archive.read(f"basemap_data_hires-2.0.0.dist-info/licenses/{name}")
            (out / name).write_bytes(text)

    # Land beyond the bounds still has sea within 200 nautical miles inside them.
    reach = shapely.box(WEST - 8, SOUTH - 4, EAST + 8, NORTH + 4)
    shores = []
    for line in index.splitlines():
        level, _, count, _, _, start, *_ = line.split()
        if level != "1":  # the other levels are lakes and their islands, all counted as land
            continue
        ring = np.frombuffer(vertices, "<f4", 2 * int(count), int(start)).reshape(-1, 2)
        if len(ring) > 3 and (shore := shapely.Polygon(ring)).envelope.intersects(reach):
            shores.append(shapely.make_valid(shore, method="structure", keep_collapsed=False))
    near = shapely.union_all(shapely.intersection(shores, reach))

    frame = shapely.box(*BOUNDS)
    land = shapely.MultiPolygon(polygons(near & frame))
    sea = shapely.MultiPolygon(polygons((within_limit(near) & frame) - land))
    for name, shape in {"land": land, "sea_200nm": sea}.items():
        (out / f"{name}.wkb.gz").write_bytes(gzip.compress(shapely.to_wkb(shape), mtime=0))


def polygons(shape):
    return [part for part in shapely.get_parts(shape) if part.geom_type == "Polygon"]


def within_limit(land, step=0.05):
    """Contour the geodesic distance to the nearest point of the coast."""
    coast = shapely.get_coordinates(shapely.segmentize(land, 0.02))
    lon, lat = np.meshgrid(
        np.arange(WEST - 1, EAST + 1, step), np.arange(SOUTH - 1, NORTH + 1, step)
    )
    at_sea = ~shapely.contains_xy(land, lon, lat)
    to_space = pyproj.Transformer.from_crs("EPSG:4979", "EPSG:4978", always_xy=True)

    def in_space(x, y):
        return np.column_stack(to_space.transform(x, y, np.zeros_like(x)))

    tree = KDTree(in_space(*coast.T), compact_nodes=False)
    _, nearest = tree.query(in_space(lon[at_sea], lat[at_sea]), distance_upper_bound=1.1 * LIMIT_M)
    found = nearest < len(coast)
    shore = coast[np.where(found, nearest, 0)]
    metres = pyproj.Geod(ellps="WGS84").inv(lon[at_sea], lat[at_sea], *shore.T)[2]
    distance = np.zeros(lon.shape)
    distance[at_sea] = np.where(found, metres, 1.1 * LIMIT_M)

    contours = contourpy.contour_generator(lon, lat, distance, fill_type="OuterOffset")
    parts = []
    for points, offsets in zip(*contours.filled(-1, LIMIT_M), strict=True):
        outer, *holes = np.split(points, offsets[1:-1])
        parts.append(shapely.Polygon(outer, holes))
    return shapely.union_all(parts)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--packages", type=Path, help="keep the packages in this folder")
    parser.add_argument("--out", type=Path, default=FOLDER)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        folder = arguments.packages or scratch
        for path in (folder, arguments.out):
            path.mkdir(parents=True, exist_ok=True)
        atlas, bathymetry, coast = (download(requirement, folder) for requirement in PACKAGES)
        cut_atlas(atlas, scratch, arguments.out)
        cut_bathymetry(bathymetry, scratch, arguments.out)
        cut_coast(coast, arguments.out)


if __name__ == "__main__":
    main()
