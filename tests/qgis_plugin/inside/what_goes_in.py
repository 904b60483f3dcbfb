"""The input is what the user sees."""

import numpy as np
from helpers import (
    EAST,
    NORTH,
    Log,
    column,
    comb,
    feature,
    in_project,
    line,
    memory_layer,
    refusal,
    run,
    saved,
)
from osgeo import gdal
from qgis import core
from qgis.PyQt.QtCore import QDate, QDateTime, Qt, QTime, QVariant


def check_selection(folder):
    layer = comb()
    selected = core.QgsProcessingFeatureSourceDefinition(layer.id(), True)
    assert "no selected features" in refusal("clean", INPUT=selected)
    layer.selectByExpression("name in ('spine', 'tooth 2')")
    assert run("clean", INPUT=selected)["LENGTH_M"] == 420


def check_selection_in_a_picker_that_also_takes_rasters(folder):
    layer = comb()
    assert "no selected features" in refusal("rasterise", INPUT=layer, INPUT_SELECTED=True)
    layer.selectByExpression("name = 'tooth 3'")
    assert run("rasterise", INPUT=layer, INPUT_SELECTED=True)["COLUMNS"] < 50


def check_filter_unsaved_edits_and_virtual_field_of_a_geopackage_layer(folder):
    path = folder / "two layers é.gpkg"
    saved(memory_layer([], [(line((0, 0), (7, 0)),)]), path, "decoy")
    layer = in_project(core.QgsVectorLayer(saved(comb(), path, "streets"), "streets"))
    layer.setSubsetString("name != 'tooth 1'")
    layer.startEditing()
    layer.deleteFeature(3)
    layer.changeGeometry(4, line((300, 0), (300, 45)))
    layer.changeAttributeValue(1, 1, "renamed")
    layer.addFeature(feature(layer, line((400, 0), (400, 1000)), [None, "new"]))
    layer.addExpressionField("upper(name)", core.QgsField("loud", QVariant.String))
    results = run("clean", INPUT=layer)
    assert results["LENGTH_M"] == 400 + 45 + 1000
    assert set(column(results["OUTPUT"], "loud")) == {"RENAMED", "TOOTH 3", "NEW"}
    assert layer.isModified()


def check_a_file_with_several_layers_is_not_guessed_at(folder):
    path = folder / "town.gpkg"
    saved(memory_layer([], [(line((0, 0), (7, 0)),)]), path, "decoy")
    saved(comb(), path, "streets")
    message = refusal("clean", INPUT=str(path))
    assert "decoy, streets" in message and "with 'Layer' (under Advanced) set to decoy" in message
    assert run("clean", INPUT=str(path), LAYER="streets")["LENGTH_M"] == 470


def check_rows_are_chosen_by_their_values(folder):
    assert run("clean", INPUT=comb(), WHERE="name=spine,tooth 2")["LENGTH_M"] == 420
    assert run("clean", INPUT=comb(), WHERE="name=spine,tooth 1,tooth 2; name!=tooth 2")["LENGTH_M"] == 410


def check_the_field_of_levels_is_picked(folder):
    rows = [(line((0, 0), (50, 0), (100, 0)), 0), (line((50, -50), (50, 0), (50, 50)), 1)]
    layer = memory_layer(["storey:integer"], rows)
    assert run("clean", INPUT=layer)["COMPONENTS"] == 1
    assert run("clean", INPUT=layer, LEVELS_FIELD="storey")["COMPONENTS"] == 2


def _drawing(path):
    """In millimetres: two roads of 100 m and 40 m, a fence of 7 m, and a sheet's edge in paper space."""
    lines = [("ROADS", 0, 0, 0, 100, 0), ("ROADS", 0, 50, 0, 50, 40), ("FENCE", 0, 0, 9, 7, 9)]
    entities = "".join(
        f"0\nLINE\n8\n{layer}\n67\n{sheet}\n10\n{a}e3\n20\n{b}e3\n11\n{c}e3\n21\n{d}e3\n"
        for layer, sheet, a, b, c, d in [*lines, ("SHEET", 1, 0, -9, 3, -9)]
    )
    header = "0\nSECTION\n2\nHEADER\n9\n$INSUNITS\n70\n4\n0\nENDSEC\n"
    path.write_text(f"{header}0\nSECTION\n2\nENTITIES\n{entities}0\nENDSEC\n0\nEOF\n")
    return str(path)


def check_a_drawing_as_a_file_and_as_an_open_layer(folder):
    path = _drawing(folder / "site.dxf")
    assert run("clean", INPUT=path, LAYER="ROADS", UNITS="mm")["LENGTH_M"] == 140
    layer = in_project(core.QgsVectorLayer(f"{path}|layername=entities|geometrytype=LineString", "site"))
    log = Log()
    assert run("clean", log, INPUT=layer)["LENGTH_M"] == 150_000
    for words in ("3 CAD layers", "to Layer=ROADS", "By CAD layer: SHEET (1).", "declares millimetres"):
        assert words in " ".join(log.warnings), log.warnings
    log.warnings.clear()
    assert run("clean", log, INPUT=layer, WHERE="Layer=ROADS", UNITS="mm")["LENGTH_M"] == 140
    assert log.warnings == []
    layer.setSubsetString("Layer = 'ROADS'")
    results = run("clean", log, INPUT=layer, UNITS="mm")
    assert results["LENGTH_M"] == 140 and results["OUTPUT"].extent() == layer.extent() and not log.warnings
    layer.selectByExpression("$length < 50000")
    selected = core.QgsProcessingFeatureSourceDefinition(layer.id(), True)
    assert run("clean", INPUT=selected, UNITS="mm")["LENGTH_M"] == 40


def check_crs_set_in_qgis(folder):
    layer = in_project(core.QgsVectorLayer(saved(comb(), folder / "mislabelled.shp"), "in feet"))
    in_feet = core.QgsCoordinateReferenceSystem("PROJ:+proj=utm +zone=31 +datum=WGS84 +units=ft +no_defs")
    layer.setCrs(in_feet)
    results = run("clean", INPUT=layer)
    assert abs(results["LENGTH_M"] / (470 * 0.3048) - 1) < 0.002
    assert results["OUTPUT"].crs() == in_feet


def check_no_crs_and_plain_units(folder):
    layer, log = comb(), Log()
    layer.setCrs(core.QgsCoordinateReferenceSystem())
    results = run("clean", log, INPUT=layer)
    assert not results["OUTPUT"].crs().isValid()
    assert any(warning.startswith("comb has no CRS") for warning in log.warnings)
    layer.setCrs(core.QgsCoordinateReferenceSystem("EPSG:4326"))
    message = refusal("clean", INPUT=layer)
    assert "comb claims to be in degrees" in message and "Plain drawing units" in message
    assert run("clean", INPUT=layer, PLAIN_UNITS=True)["LENGTH_M"] == 470


def check_field_types_and_awkward_names_survive(folder):
    moment = QDateTime(QDate(2001, 2, 3), QTime(4, 5, 6, 7), Qt.UTC)
    values = {
        "fid": (QVariant.Int, 7),
        "big": (QVariant.LongLong, 2**60 + 1),
        "real": (QVariant.Double, 0.1),
        "geometry": (QVariant.String, "Töölö 東京"),
        "geom": (QVariant.Bool, True),
        "day": (QVariant.Date, QDate(1666, 9, 2)),
        "moment": (QVariant.DateTime, moment),
        "opens": (QVariant.Time, QTime(8, 30)),
        "tags": (QVariant.StringList, ["a", "b,c"]),
        "empty": (QVariant.Int, None),
    }
    fields = [core.QgsField(name, kind) for name, (kind, _) in values.items()]
    given = [value for _, value in values.values()]
    blank = [7, *[None] * (len(values) - 1)]
    layer = memory_layer(fields, [(line((0, 0), (9, 0)), *given), (line((5, -5), (5, 5)), *blank)])
    result = run("syntax", INPUT=layer)["OUTPUT"]
    for position, field in enumerate(fields):
        back = result.fields().at(position)
        assert back.name() == {"geometry": "geometry_1"}.get(field.name(), field.name())
        assert back.type() == field.type(), field.name()
        assert column(result, back.name()) == [given[position], blank[position]], field.name()
    assert result.fields().field("connectivity").type() in (QVariant.Int, QVariant.LongLong)


def check_invalid_and_missing_geometry_is_reported_not_skipped(folder):
    shapes = [line((0, 0), (9, 0)), core.QgsGeometry(), line((3, 3), (3, 3)), line((5, -5), (5, 5))]
    log = Log()
    result = run("syntax", log, INPUT=memory_layer(["n:integer"], zip(shapes, range(4), strict=True)))[
        "OUTPUT"
    ]
    assert column(result, "n") == [0, 1, 2, 3]
    assert column(result, "connectivity")[:2] == [1, None]
    assert any("drawn: 1 of 4 rows have no geometry" in warning for warning in log.warnings)


def check_a_point_is_brought_into_the_inputs_crs(folder):
    layer = comb()
    degrees = core.QgsCoordinateReferenceSystem("EPSG:4326")
    transform = core.QgsCoordinateTransform(layer.crs(), degrees, core.QgsProject.instance())
    on_last_tooth = transform.transform(EAST + 300, NORTH + 39)
    routes = run("netgram", INPUT=layer, DATUM=f"{on_last_tooth.x()},{on_last_tooth.y()} [EPSG:4326]")[
        "OUTPUT"
    ]
    assert round(min(routes.getFeatures(), key=lambda row: row["depth"]).geometry().length()) == 40


def check_a_town_grows_where_the_user_clicked(folder):
    streets = run("growroutes", ROUTES=3, ORIGIN="2.3,49.9 [EPSG:4326]")["OUTPUT"]
    assert streets.crs().authid() == "EPSG:4326"
    assert streets.extent().center().distance(2.3, 49.9) < 0.01


def _street_raster(path):
    """A street 100 cells long, and a second one whose cells have the value 9."""
    cells = np.zeros((30, 100), np.uint8)
    cells[5:10], cells[20:25] = 1, 9
    dataset = gdal.GetDriverByName("GTiff").Create(str(path), 100, 30)
    dataset.SetGeoTransform([EAST, 1, 0, NORTH, 0, -1])
    dataset.SetProjection(core.QgsCoordinateReferenceSystem("EPSG:32631").toWkt())
    dataset.GetRasterBand(1).WriteArray(cells)
    del dataset
    return in_project(core.QgsRasterLayer(str(path), "plan"))


def check_raster_layer_with_a_crs_set_in_qgis(folder):
    layer = _street_raster(folder / "plan.tif")
    layer.setCrs(core.QgsCoordinateReferenceSystem("EPSG:32632"))
    results = run("vectorise", INPUT=layer, OPEN_VALUE=[1, 9])
    assert results["OPEN_AREA_M2"] == 1000
    assert results["OUTPUT"].crs().authid() == "EPSG:32632"


def check_raster_layer_with_nodata_set_in_qgis(folder):
    layer = _street_raster(folder / "plan.tif")
    layer.dataProvider().setUserNoDataValue(1, [core.QgsRasterRange(9, 9)])
    results = run("entropy", INPUT=layer, BUILT_VALUE="1")
    assert abs(results["BUILT_SHARE"] - 500 / 2500) < 1e-12
