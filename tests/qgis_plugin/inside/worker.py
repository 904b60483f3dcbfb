"""Starts QGIS with the plugin of a checkout, then calls the functions that it is asked to, a line each."""

import faulthandler
import importlib
import json
import os
import sys
import traceback
from pathlib import Path

from qgis.core import QgsApplication, QgsProject

SECONDS_ALLOWED = 900

answers = os.fdopen(os.dup(1), "w")
os.dup2(2, 1)
application = QgsApplication([], True)
application.initQgis()
sys.path += [sys.argv[1], str(Path(QgsApplication.pkgDataPath(), "python", "plugins"))]
importlib.import_module("processing.core.Processing").Processing.initialize()
plugin = importlib.import_module("qgis_plugin").classFactory(None)
plugin.initProcessing()

for line in sys.stdin:
    module, function, (folder, *arguments) = json.loads(line)
    faulthandler.dump_traceback_later(SECONDS_ALLOWED, exit=True)
    try:
        answer = {"value": getattr(importlib.import_module(module), function)(Path(folder), *arguments)}
    except Exception as error:
        frames = [frame for frame, _ in traceback.walk_tb(error.__traceback__)]
        values = [
            f"    {name} = {value!r:.700}" for name, value in frames[min(1, len(frames) - 1)].f_locals.items()
        ]
        answer = {"failure": "\n".join([traceback.format_exc(chain=False), *values])}
    faulthandler.cancel_dump_traceback_later()
    QgsProject.instance().clear()
    print(json.dumps(answer), file=answers, flush=True)
application.exitQgis()
os._exit(0)
