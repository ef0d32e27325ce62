"""Put the QGIS plugin into a QGIS profile, or into a zip for "Install from ZIP"."""

import configparser
import json
import os
import re
import shutil
import sys
import tomllib
import uuid
import zipfile
from importlib import metadata
from pathlib import Path

import tomli_w

from lobstergis.errors import InputError, OutputError
from lobstergis.io.sources import user_path
from lobstergis.version import __version__
from lobstergis.workflows.admin.qgis_jobs import jobs_json

FOLDER = "lobstergis_qgis"
_PACKAGE = Path(__file__).resolve().parents[2]
_DEPTH = len(_PACKAGE.parts)
_LOCK = "requirements.lock"
_BESIDE_THE_SOURCE = {"LICENSE": "licenses", _LOCK: "extra_metadata"}  # And where a wheel has each.
_ALWAYS_THE_DEFAULT = "1"  # Qgis.UserProfileSelectionPolicy.DefaultProfile
_ABOUT = (
    "Turns tagging sites and the seabed's temperature, salinity and depth into maps of the von "
    "Bertalanffy growth rate k, with intervals, as styled layers and print layouts. The science "
    "runs in a separate Python, which the plugin offers to set up: that downloads "
    "libraries and takes about 1.2 GB of disk. QGIS's own Python is never changed."
)


def install(profile: str | os.PathLike | None = None) -> list[Path]:
    """Install and enable the plugin, with this interpreter as its engine.

    Without `profile`, that is done in the profile that each QGIS used here starts with.
    Returns the plugin's folders.
    """
    profiles = [user_path(profile)] if profile else default_profiles()
    # Conda keeps PROJ and GDAL data inside the environment, and finds them by these variables.
    variables = {
        name: value
        for name in ("PROJ_DATA", "PROJ_LIB", "GDAL_DATA")
        if (value := os.environ.get(name)) and Path(value).is_relative_to(sys.prefix)
    }
    record = {"format_version": 1, "python": sys.executable, "variables": variables}
    files = _plugin_files() | {"engine.json": json.dumps(record, indent=1).encode()}
    for each in profiles:
        if (each / "profiles.ini").exists() or (each / "profiles").is_dir():
            raise InputError(
                f"{each} holds profiles but is not one. QGIS shows the right folder under "
                "Settings > User Profiles > Open Active Profile Folder."
            )
        try:
            _replace_folder(plugin_folder(each), files)
            for settings in settings_files(each):
                _enable(settings)
        except OSError as error:
            raise OutputError(
                f"Cannot install the plugin in {each}: {error.strerror}. Close QGIS and try "
                "again, or choose another --profile."
            ) from error
    return [plugin_folder(each) for each in profiles]


def package(
    out: str | os.PathLike | None = None,
    *,
    repository: str = "",
    email: str = "",
    overwrite: bool = False,
) -> Path:
    """Write the plugin's zip to `out`, a .zip file or a folder, and return its path."""
    from lobstergis.io.results.outputs import (
        staged_files,  # Not above: the doctor must run without pandas.
    )

    path = user_path(out or ".")
    if path.suffix.lower() != ".zip":
        path /= f"{FOLDER}-{__version__}.zip"
    with (
        staged_files([path], overwrite=overwrite) as (staged,),
        zipfile.ZipFile(staged, "w") as archive,
    ):
        for name, content in sorted(_plugin_files(repository, email).items()):
            entry = zipfile.ZipInfo(f"{FOLDER}/{name}")  # Undated: the same source, the same zip.
            entry.external_attr = 0o100644 << 16
            archive.writestr(entry, content, zipfile.ZIP_DEFLATED)
    return path


def default_profiles() -> list[Path]:
    """The profile that each major version of QGIS starts with."""
    data = {
        "win32": os.environ.get("APPDATA", "~/AppData/Roaming"),
        "darwin": "~/Library/Application Support",
    }.get(sys.platform, os.environ.get("XDG_DATA_HOME") or "~/.local/share")
    roots = [Path(data, "QGIS", version).expanduser() for version in ("QGIS3", "QGIS4")]
    if custom := os.environ.get("QGIS_CUSTOM_CONFIG_PATH"):
        roots = [Path(custom)]
    used = [root for root in roots if root.exists()] or roots[:1]
    return [_starting_profile(root / "profiles") for root in used]


def _starting_profile(profiles: Path) -> Path:
    """From 3.32, QGIS opens the profile that it closed last, unless told to open the default."""
    last, default, policy = (
        _unescaped(read_setting(profiles / "profiles.ini", "core", key) or "")
        for key in ("lastProfile", "defaultProfile", "selectionPolicy")
    )
    if last and policy != _ALWAYS_THE_DEFAULT and (profiles / last).is_dir():
        return profiles / last
    return profiles / (default or "default")


def _unescaped(value: str) -> str:
    """Qt quotes a value that has a comma, and Qt 5 writes an accent as its code."""
    return re.sub(r"\\x([0-9a-f]{1,4})", lambda code: chr(int(code[1], 16)), value.strip('"'))


def plugin_folder(profile: Path) -> Path:
    """Where the plugin lives in a profile."""
    return profile / "python" / "plugins" / FOLDER


def settings_files(profile: Path) -> list[Path]:
    """The profile's settings, or where QGIS will look for them when it first starts."""
    organisation = "qgis.org" if sys.platform == "darwin" else "QGIS"
    expected = profile / organisation / ("QGIS4.ini" if "QGIS4" in profile.parts else "QGIS3.ini")
    return sorted(profile.glob("*/QGIS[0-9].ini")) or [expected]


def read_setting(path: Path, section: str, key: str) -> str | None:
    """One value from an INI file, or None if it cannot be had."""
    settings = configparser.ConfigParser(interpolation=None, strict=False, delimiters="=")
    try:
        settings.read_string(path.read_text(encoding="utf-8", errors="replace"))
    except (OSError, configparser.Error):
        return None
    return settings.get(section, key, fallback=None)


def _enable(path: Path) -> None:
    """Change one line and no other byte: Qt's INI dialect would not survive configparser."""
    text = path.read_bytes() if path.exists() else b""
    newline = b"\r\n" if b"\r\n" in text else b"\n"
    line = f"{FOLDER}=true".encode() + newline
    if not text.endswith(b"\n") and text:
        text += newline
    if section := re.search(rb"(?ms)^\[PythonPlugins\]\r?\n(.*?)(?=^\[|\Z)", text):
        others = re.sub(rb"(?m)^%b *=.*\n" % FOLDER.encode(), b"", section[1])
        text = text[: section.start(1)] + line + others + text[section.end(1) :]
    else:
        text += b"[PythonPlugins]" + newline + line
    path = path.resolve()
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_suffix(".lobstergis")
    draft.write_bytes(text)
    if path.exists():
        shutil.copymode(path, draft)  # It may hold passwords.
    draft.replace(path)


def _replace_folder(folder: Path, files: dict[str, bytes]) -> None:
    """QGIS never sees half a plugin, nor a module left over from an older version."""
    folder.parent.mkdir(parents=True, exist_ok=True)
    # Not from tempfile: on Windows, a file made in its folders stays its owner's alone when moved.
    scratch = folder.parents[1] / f".{FOLDER}-{uuid.uuid4().hex[:8]}"
    new, old = scratch / "new", scratch / "old"
    try:
        for name, content in files.items():
            (new / name).parent.mkdir(parents=True, exist_ok=True)
            (new / name).write_bytes(content)
        if os.path.lexists(folder):
            folder.rename(old)
        new.rename(folder)
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


def _plugin_files(repository: str = "", email: str = "") -> dict[str, bytes]:
    source = {
        path.relative_to(_PACKAGE).as_posix(): path.read_bytes()
        for path in _PACKAGE.rglob("*")
        if path.is_file()
        and not any(part.startswith((".", "__pycache__")) for part in path.parts[_DEPTH:])
    }
    project = _project_files()
    return {
        **{name[len("qgis/") :]: text for name, text in source.items() if name.startswith("qgis/")},
        **{f"engine_source/lobstergis/{name}": text for name, text in source.items()},
        **{f"engine_source/{name}": text for name, text in project.items()},
        "jobs.json": jobs_json().encode(),
        "LICENSE": project["LICENSE"],
        # Written here, not kept in the source: QGIS installs the first metadata.txt in a zip.
        "metadata.txt": _metadata(repository, email).encode(),
    }


def _project_files() -> dict[str, bytes]:
    """What pip needs beside the source: from the checkout, or else from the installed wheel."""
    root = _PACKAGE.parent
    declared = root / "pyproject.toml"
    project = tomllib.loads(declared.read_text("utf-8")) if declared.exists() else {}
    if project.get("project", {}).get("name") == "lobstergis":
        requirements = project["project"]["dependencies"]
        files = {name: (root / name).read_bytes() for name in _BESIDE_THE_SOURCE}
    else:
        installed = metadata.distribution("lobstergis")
        requirements = [each for each in installed.requires or [] if "extra ==" not in each]
        files = {name: _from_wheel(installed, name) for name in _BESIDE_THE_SOURCE}
    pyproject = {
        "build-system": {"requires": ["hatchling>=1.27"], "build-backend": "hatchling.build"},
        "project": {
            "name": "lobstergis",
            "version": __version__,
            "license-files": ["LICENSE"],
            "dependencies": requirements,
            "scripts": {"lobstergis": "lobstergis.cli:main"},
        },
        "tool": {"hatch": {"build": {"targets": {"wheel": {"extra-metadata": {_LOCK: _LOCK}}}}}},
    }
    return files | {"pyproject.toml": tomli_w.dumps(pyproject).encode()}


def _from_wheel(installed: metadata.Distribution, name: str) -> bytes:
    text = installed.read_text(f"{_BESIDE_THE_SOURCE[name]}/{name}")
    if text is None:
        raise InputError(f"This copy of lobstergis lacks {name}. Install it again, with pip.")
    return text.encode()


def _metadata(repository: str, email: str) -> str:
    fields = {
        "name": "lobstergis",
        "version": __version__,
        "description": "Map the growth rate of American lobster from tagging sites and the seabed",
        "about": _ABOUT,
        "qgisMinimumVersion": "3.22",
        "qgisMaximumVersion": "4.99",
        "hasProcessingProvider": "yes",
        "author": "The lobstergis contributors",
        "email": email,
        "repository": repository,
        "homepage": repository,
        "tracker": repository and f"{repository.rstrip('/')}/issues",
        "tags": "fisheries,lobster,growth,kriging,marine,processing",
        "icon": "icon.svg",
    }
    lines = [f"{name}={value}".replace("%", "%%") for name, value in fields.items()]
    return "\n".join(["[general]", *lines, ""])
