"""Start QGIS, load the plugin from its zip, and run the checks that are named on stdin."""

import faulthandler
import json
import os
import subprocess
import sys
import traceback
from importlib import import_module
from pathlib import Path

import qgis.utils
from qgis.core import QgsApplication, QgsProject

SECONDS_PER_CHECK = 400


def load_plugin(archive, engine_python):
    shipped = f"{QgsApplication.pkgDataPath()}/python"
    sys.path += [shipped, f"{shipped}/plugins"]
    from processing.core.Processing import Processing
    from pyplugin_installer.unzip import unzip

    Processing.initialize()
    plugins = Path(QgsApplication.qgisSettingsDirPath(), "python", "plugins")
    plugins.mkdir(parents=True, exist_ok=True)
    unzip(archive, str(plugins))
    sys.path.insert(0, str(plugins))
    qgis.utils.plugin_paths = [str(plugins)]
    qgis.utils.updateAvailablePlugins()
    assert qgis.utils.loadPlugin("lobstergis_qgis")
    assert qgis.utils.startProcessingPlugin("lobstergis_qgis")
    import_module("lobstergis_qgis.engine.commands").remember(Path(engine_python))


def surroundings():
    """What no function of the plugin may change. A child also sees what C++ code has set."""
    variables = subprocess.check_output(["/usr/bin/env", "-0"]).split(b"\0")
    return {Path.cwd(), *enumerate(sys.path), *variables, *os.environ.items()}


def failure(module, function, paths):
    try:
        check, before = getattr(import_module(module), function), surroundings()
        check(**{name: Path(path) for name, path in paths.items()})
        assert not (changed := before ^ surroundings()), f"QGIS was left changed: {changed}"
    except Exception as error:
        below = error.__traceback__.tb_next  # This frame's locals hold the whole environment.
        report = traceback.TracebackException(type(error), error, below, capture_locals=True)
        return "".join(report.format())
    finally:
        QgsProject.instance().clear()


def main(profile, archive, engine_python):
    answers = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)
    faulthandler.enable()
    os.environ["QGIS_CUSTOM_CONFIG_PATH"] = profile
    application = QgsApplication([], True)
    application.initQgis()
    load_plugin(archive, engine_python)
    for line in sys.stdin:
        faulthandler.dump_traceback_later(SECONDS_PER_CHECK, exit=True)
        print(json.dumps(failure(*json.loads(line))), file=answers, flush=True)
        faulthandler.cancel_dump_traceback_later()
    os._exit(0)


if __name__ == "__main__":
    main(*sys.argv[1:])
