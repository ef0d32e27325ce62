"""The options of the jobs that look after an installation and its data."""

from dataclasses import replace

from lobstergis.options.declare import Job, Option, output
from lobstergis.options.kinds import Choice, Kind, Switch, Text
from lobstergis.options.study import SETTINGS

_PROFILE = Option("profile", Kind("DIR"), "The QGIS profile's folder.", unset="QGIS's own choice")
_ZIP, _OVERWRITE = output("PATH", "The zip, or the folder to write it in.")

FETCH = Job(
    "fetch",
    "workflows.admin.fetch.fetch",
    "Download full-resolution depth, EEZs, and temperature and salinity (means of 1955 to 2022).",
    options=(
        replace(SETTINGS["bounds"], unset="the lobster's range"),
        Option("only", Choice("atlas|bathymetry|eez", repeatable=True), "Only these.", unset="all"),
        Option("annual", Switch(), "The atlas's annual mean in place of its 12 months.", False),
        replace(SETTINGS["eez_zone"], unset="the three in the lobster's range; elsewhere, all"),
        Option(
            "whole_files",
            Switch(),
            "Download the atlas's global files (up to 1 GB each) and cut them here, for when "
            "NOAA's subsetting service is down.",
            False,
        ),
    ),
)
DOCTOR = Job(
    "doctor",
    "workflows.admin.doctor.doctor",
    "Check the installation, and say what to do about each problem.",
    options=(_PROFILE, Option("engine_only", Switch(), "Leave QGIS out.", False)),
)
INSTALL = Job(
    "qgis install",
    "workflows.admin.qgis_plugin.install",
    "Install and enable the plugin, with this Python as its engine.",
    options=(_PROFILE,),
)
PACKAGE = Job(
    "qgis package",
    "workflows.admin.qgis_plugin.package",
    'Write a zip for QGIS\'s "Install from ZIP".',
    options=(
        replace(_ZIP, unset="this folder"),
        replace(_OVERWRITE, needs=()),
        Option("repository", Text("URL"), "The source's address, for the plugin repository.", ""),
        Option("email", Text("ADDRESS"), "The maintainer, for the plugin repository.", ""),
    ),
)
