"""The options that say how to read a table."""

from lobstergis.options.declare import Job, Option
from lobstergis.options.kinds import Choice, Codes, Conditions, Crs, Kind, Pairs, Text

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
JOBS: tuple[Job, ...] = ()
