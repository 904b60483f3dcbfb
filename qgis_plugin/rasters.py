"""A raster layer as the user sees it, in a file that the library reads."""

from __future__ import annotations

import re
import shutil
import tempfile
from pathlib import Path
from typing import Any

from qgis import core
from qgis.PyQt.QtXml import QDomDocument

from . import compat
from .call import Call

# The library reads these itself, and so sees band names, palettes, and whether one is a picture.
LIBRARY_FORMATS = (".tif", ".tiff", ".png", ".jpg", ".jpeg", ".gif", ".bmp", ".asc", ".img", ".jp2")


def raster_file(layer: Any, call: Call) -> str:
    """The layer's own file if that says all that QGIS shows; otherwise a copy that does."""
    provider, file = layer.dataProvider(), Path(layer.source())
    changed_nodata = any(
        provider.userNoDataValues(band)
        or (provider.sourceHasNoDataValue(band) and not provider.useSourceNoDataValue(band))
        for band in range(1, layer.bandCount() + 1)
    )
    readable = layer.providerType() == "gdal" and file.suffix.lower() in LIBRARY_FORMATS and file.is_file()
    if readable and not changed_nodata and layer.crs() == provider.crs():
        return str(file)
    folder = Path(tempfile.mkdtemp(dir=call.scratch))
    if readable and not changed_nodata and layer.crs().isValid():
        return str(_with_crs(file, layer.crs(), folder))
    return str(_exported(layer, folder, call))


def _with_crs(file: Path, crs: Any, folder: Path) -> Path:
    """Copy a file and its companions. GDAL believes the CRS in an .aux.xml above the file's own."""
    for part in file.parent.iterdir():
        if part.name.startswith(f"{file.stem}.") and part.is_file():
            shutil.copyfile(part, folder / part.name)
    remarks, document = folder / f"{file.name}.aux.xml", QDomDocument()
    document.setContent(remarks.read_bytes() if remarks.exists() else b"<PAMDataset/>")
    root, stated = document.documentElement(), document.createElement("SRS")
    root.removeChild(root.firstChildElement("SRS"))
    stated.appendChild(document.createTextNode(crs.toWkt(compat.WKT2)))
    root.appendChild(stated)
    remarks.write_text(document.toString(), encoding="utf-8")
    return folder / file.name


def _exported(layer: Any, folder: Path, call: Call) -> Path:
    provider = layer.dataProvider()
    remedy = "Export the part you need as a GeoTIFF, and use that."
    if not provider.xSize():
        raise core.QgsProcessingException(f"{layer.name()} has no cells of a fixed size. {remedy}")
    path = folder / (re.sub(r"\W", "_", layer.name())[:60] + ".tif")
    pipe, nuller = core.QgsRasterPipe(), core.QgsRasterNuller()
    pipe.set(provider.clone())
    for band in range(1, layer.bandCount() + 1):
        nuller.setNoData(band, provider.userNoDataValues(band))
    pipe.insert(1, nuller)
    progress = core.QgsRasterBlockFeedback()
    call.feedback.canceled.connect(progress.cancel, compat.DIRECT)
    size = (provider.xSize(), provider.ySize(), provider.extent())
    writer = core.QgsRasterFileWriter(str(path))
    outcome = writer.writeRaster(pipe, *size, layer.crs(), call.context.transformContext(), progress)
    call.stop_if_cancelled()
    if outcome != compat.RASTER_WRITTEN:
        raise core.QgsProcessingException(f"{layer.name()} cannot be read. {remedy}")
    return path
