"""A run replaces an earlier result wholly or not at all."""

from pathlib import Path
from unittest.mock import patch

from helpers import Log, comb, drawn, in_project, legend, refusal, run, run_and_load, saved
from qgis import core

from qgis_plugin.staging import Staging


class _Meddling(Log):
    """Does something once the engine has finished, after every check."""

    def __init__(self, deed):
        super().__init__()
        self._deed = deed

    def setProgressText(self, text):
        if text == "Writing the results":
            self._deed()


def _contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


def _table(path, name):
    return f"ogr:dbname='{path}' table=\"{name}\" (geom)"


def check_a_late_failure_leaves_every_earlier_file_whole(folder):
    saved(comb(), folder / "town.gpkg", "mine")
    outputs = {
        "OUTPUT": str(folder / "edges.shp"),
        "OUTPUT_NODES": str(folder / "nodes.gpkg"),
        "OUTPUT_PROBLEMS": _table(folder / "town.gpkg", "problems"),
    }
    run("clean", INPUT=comb(), **outputs)
    before, other = _contents(folder), comb()
    other.setSubsetString("name = 'spine'")
    log = _Meddling((folder / "taken.json").mkdir)
    assert "cannot write there" in refusal(
        "clean", log=log, INPUT=other, SUMMARY=str(folder / "taken.json"), **outputs
    )
    assert _contents(folder) == before and len(list(folder.iterdir())) == len(before) + 1

    log = _Meddling(lambda: log.cancel())
    assert run("clean", log, INPUT=other, **outputs) == {}
    assert _contents(folder) == before

    # The last thing to be written fails, when the files have been swapped already.
    log = _Meddling(lambda: (folder / "town.gpkg").write_bytes(b"no longer a GeoPackage"))
    assert "town.gpkg: cannot write there" in refusal("clean", log=log, INPUT=other, **outputs)
    assert _contents(folder) == {**before, "town.gpkg": b"no longer a GeoPackage"}


def check_an_open_layer_outlives_a_failed_run(folder):
    outputs = {"OUTPUT": str(folder / "streets.gpkg"), "SUMMARY": str(folder / "taken.json")}
    (layer,) = run_and_load("streets", INPUT=comb(), OUTPUT=outputs["OUTPUT"]).values()
    before = layer.name(), legend(layer), drawn(layer)
    assert "cannot write" in refusal(
        "clean", log=_Meddling((folder / "taken.json").mkdir), INPUT=comb(), **outputs
    )
    assert (layer.name(), legend(layer), drawn(layer)) == before


def check_an_open_file_is_closed_while_it_is_replaced(folder):
    """Windows would refuse otherwise."""
    commit = Staging.commit

    def watched(staging):
        held = [link.resolve() for link in Path("/proc/self/fd").iterdir()]
        held = [path for path in held if path.name.startswith("replaced.")]
        assert not held, held
        commit(staging)

    cases = {
        "gpkg": ("clean", {"SNAP": 15}, lambda layer: len(drawn(layer))),
        "shp": ("clean", {"SNAP": 15}, lambda layer: len(drawn(layer))),
        "tif": ("rasterise", {"CELL": 4}, lambda layer: layer.width()),
    }
    for ending, (name, change, size_of) in cases.items():
        output = str(folder / f"replaced.{ending}")
        (layer,) = run_and_load(name, INPUT=comb(), OUTPUT=output).values()
        before = size_of(layer)
        with patch.object(Staging, "commit", watched):
            assert run_and_load(name, INPUT=comb(), OUTPUT=output, **change) == {}
        assert 0 < size_of(layer) < before
        core.QgsProject.instance().clear()


def check_a_layer_of_a_folder_is_styled_anew_when_a_script_replaces_it(folder):
    few = comb()
    few.setSubsetString("name in ('spine', 'tooth 1')")
    run("analyse", INPUT=few, OUTPUT=str(folder))
    layer = in_project(core.QgsVectorLayer(f"{folder}/result.gpkg|layername=segments"))
    run("analyse", INPUT=comb(), OUTPUT=str(folder), OVERWRITE=True)
    assert len(drawn(layer)) == 7


def check_a_layer_that_is_being_edited_is_not_replaced(folder):
    layer = in_project(core.QgsVectorLayer(saved(comb(), folder / "mine.gpkg"), "mine"))
    layer.startEditing()
    assert "mine is being edited" in refusal("clean", INPUT=comb(), OUTPUT=str(folder / "mine.gpkg"))


def check_a_geopackage_holds_its_styles_and_keeps_those_of_other_tables(folder):
    path = folder / "l'été.gpkg"
    escaped = str(path).replace("'", "\\'")
    run("streets", INPUT=comb(), OUTPUT=_table(escaped, "o'streets"))
    for radius in ("400", "800"):
        run("angular", INPUT=comb(), RADII=radius, OUTPUT=_table(escaped, "segments"))
    assert legend(core.QgsVectorLayer(f"{path}|layername=o'streets"))[0] == "Turns from the centre: 0"
    segments = core.QgsVectorLayer(f"{path}|layername=segments")
    own, _, names, *_ = segments.listStylesInDatabase()
    assert sorted(names[:own]) == [
        f"{name}, radius 800" for name in ("NACH", "NAIN", "choice", "integration")
    ]
    assert legend(segments)[0].startswith("NAIN R800")
    run("angular", INPUT=comb(), OUTPUT=str(folder / "whole.v2.gpkg"))
    assert legend(core.QgsVectorLayer(str(folder / "whole.v2.gpkg")))[0].startswith("NAIN Rn")


def check_rows_can_be_appended(folder):
    path = saved(comb(), folder / "mine.gpkg", "mine")
    mapping = core.QgsRemappingSinkDefinition()
    mapping.setDestinationFields(core.QgsVectorLayer(path).fields())
    destination = core.QgsProcessingOutputLayerDefinition(f"ogr:{path}")
    destination.setRemappingDefinition(mapping)
    run("clean", INPUT=comb(), OUTPUT=destination)
    assert core.QgsVectorLayer(path).featureCount() == 4 + 7
