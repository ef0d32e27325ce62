"""Every gridded layer, once. layers.nc, the GeoTIFFs, the styles and the maps follow from it."""

from dataclasses import dataclass, replace


@dataclass(frozen=True)
class Layer:
    """A variable `name` of layers.nc, which is also the `band` of a GeoTIFF `file`, if it has one.

    `column` is its name in a table of points. There and in `file`, {} stands for the sex.
    """

    name: str
    column: str
    title: str
    unit: str
    file: str = ""
    band: str = ""
    standard_name: str = ""

    @property
    def by_sex(self) -> bool:
        return "{}" in self.column

    @property
    def is_flag(self) -> bool:
        return self.name.startswith("applicable")


def _with_bounds(layer: Layer, bands: str = "{}") -> tuple[Layer, ...]:
    return layer, *(
        replace(
            layer,
            name=f"{layer.name}_{end}",
            column=f"{layer.column}_{end}",
            title=f"{end} 95% bound of {layer.title}",
            band=bands.format(end),
        )
        for end in ("lower", "upper")
    )


def _shared(name: str, title: str, unit: str, file: str = "", standard_name: str = "") -> Layer:
    return Layer(name, name, title, unit, file, name if file else "", standard_name)


_K, _PROJECTED, _SEA = "k_{}.tif", "k_{}_projected.tif", "environment.tif"
_AGE, _AGE_PROJECTED = "age_at_legal_size_{}.tif", "age_at_legal_size_{}_projected.tif"
_TIME, _AFTER = "time from settlement to legal size", "in the changed sea"
_PER_YEAR, _DEGREES = "year-1", "degree_Celsius"

# The order is that of each file's bands.
_ALL = (
    *_with_bounds(Layer("k", "k_{}", "von Bertalanffy growth rate k", _PER_YEAR, _K, "k")),
    Layer("applicable", "applicable_{}", "area of applicability", "", _K, "applicable"),
    *_with_bounds(Layer("age_at_legal_size", "age_{}", _TIME, "year", _AGE, "age")),
    *_with_bounds(
        Layer("k_projected", "k_{}_projected", f"k {_AFTER}", _PER_YEAR, _PROJECTED, "k")
    ),
    Layer(
        "applicable_projected", "applicable_{}_projected", f"area of applicability {_AFTER}", "",
        _PROJECTED, "applicable",
    ),
    *_with_bounds(
        Layer("k_change", "k_{}_change", "change in k", _PER_YEAR, _PROJECTED, "change"),
        "change_{}",
    ),
    *_with_bounds(
        Layer(
            "age_at_legal_size_projected", "age_{}_projected", f"{_TIME} {_AFTER}", "year",
            _AGE_PROJECTED, "age",
        )
    ),
    _shared("depth", "depth of the seabed", "m", _SEA, "sea_floor_depth_below_sea_surface"),
    _shared(
        "temperature", "seabed temperature", _DEGREES, _SEA, "sea_water_temperature_at_sea_floor"
    ),
    _shared("salinity", "seabed salinity", "1e-3", _SEA, "sea_water_salinity_at_sea_floor"),
    _shared("temperature_sd", "SD of temperature", "K", _SEA),
    _shared("salinity_sd", "kriging SD of salinity", "1e-3", _SEA),
    _shared("season_temperature", "seabed temperature in the growing season", _DEGREES),
    _shared("degree_days", "degree-days above 5 C in a year", "K day"),
    _shared(
        "habitat", "index of the presence of American lobster, from 0 to 1; not a density", "1",
        "habitat.tif",
    ),
    _shared("warming", "change in seabed temperature", "K"),
    _shared("local_share", "share of a place's own variance that tags explain", "1", "local.tif"),
    _shared("local_effect", "fraction by which tags nearby move k", "1", "local.tif"),
    _shared("sea_share", "share of the cell that is sea", "1"),
    _shared("shore_longitude", "longitude of the water of a cell whose centre is dry", "degree"),
    _shared("shore_latitude", "latitude of the water of a cell whose centre is dry", "degree"),
)  # fmt: skip
LAYERS = {layer.name: layer for layer in _ALL}
