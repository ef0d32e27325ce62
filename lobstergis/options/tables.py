"""The options that say how to read a table."""

from lobstergis.options.declare import Job, Option
from lobstergis.options.kinds import Box, Choice, Codes, Conditions, Crs, Input, Kind, Pairs, Text

READING_OPTIONS = (
    Option(
        "columns",
        Pairs("STANDARD=NAME", Text("NAME"), "latitude=Y_DD"),
        "Read the table's column NAME as STANDARD. A+B joins columns.",
        spelling="column",
    ),
    Option("encoding", Kind("NAME"), "Encoding of a table that is not Unicode, such as cp1252."),
    Option("decimal", Choice(".|,"), "Decimal mark, where 1,234 could be read two ways."),
    Option("date_order", Choice("dmy|mdy|ymd"), "Order of the parts of dates such as 01/02/2024."),
    Option("sheet", Text("NAME"), "The sheet of a workbook, or the layer of a GeoPackage."),
    Option("points_crs", Crs("CRS"), "CRS of projected positions, or ddmm for 4530.50 or 453030."),
    Option("longitudes", Choice("west|east"), "Hemisphere of longitudes that have no sign."),
    Option(
        "sex_codes",
        Codes("CODE=SEX,..."),
        "What the codes for sex mean. Each is male, female or unknown, as in 1=male,4=female.",
    ),
    Option("length_unit", Choice("mm|cm|inches"), "Unit of measured lengths that state none."),
    Option("good_flags", Codes("1,2"), "The quality flags to keep; blank stands for none."),
)
WHERE = Option("where", Conditions("COLUMN=VALUE"), "Use only these rows.")
TABLE_OPTIONS = (*READING_OPTIONS, WHERE)

CHECK = Job(
    "check",
    "workflows.check.check",
    "Show how a file is read, and its first rows as understood, without running a job.",
    subject=Option("file", Input("FILE", "any"), "A table, polygons or a grid.", required=True),
    options=(
        Option(
            "kind",
            Choice(
                "sites|tags|observations|lengths|series|mark-recapture|points|areas|temperature|"
                "salinity|depth"
            ),
            "What the file holds. A series is of settlement, landings or legal sizes by year.",
            required=True,
            spelling="as",
        ),
        Option("recaptures", Input("FILE"), "The recaptures, if the tags are only releases."),
        Option("time_unit", Choice("days|weeks|months|years"), "Unit of the tags' time at large."),
        Option("area_label", Text("COLUMN"), "The column that names the areas."),
        Option(
            "bounds", Box("W,S,E,N"), "The part of a grid to read.", unset="the lobster's range"
        ),
        Option("grid_crs", Crs("CRS"), "CRS of a grid that names none."),
        Option("bathymetry_positive", Choice("up|down"), "Direction of a depth grid."),
    ),
    table_options=TABLE_OPTIONS,
)
JOBS = (CHECK,)
