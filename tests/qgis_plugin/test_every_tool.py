"""Every tool gives in QGIS what it gives in a shell. A new tool needs a case here."""

import filecmp
import json
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely
from geopandas.testing import assert_geodataframe_equal

import urbanmorph_gis as ug
from tests.support import grid, lines, placed, random_town
from urbanmorph_gis.toolkit.catalogue import descriptions, find_tool
from urbanmorph_gis.toolkit.parameters import INPUT_KINDS

# Options by their names in Python. Inputs are files of the `maps` fixture.
DISTRICT = {"streets": "grid.gpkg", "centres": "centres.gpkg", "activity_field": "use", "size": 20}
CELLS = {"steps": 5, "seed": 2}
CASES = {
    "analyse": {"source": "grid.gpkg", "buildings": "blocks.gpkg", "title": "A <town>"},
    "angular": {"source": "town.gpkg", "radii": ["n", 400], "keep_segments": True},
    "axial": {"source": "blocks.gpkg", "polygons": "solid", "plot": "ranks.png"},
    "clean": {"source": "town.gpkg", "snap": 2.5, "crossings": "join"},
    "compare": {"source": ["grid.gpkg", "town.gpkg"], "no_axial": True},
    "entropy": {"source": "plan.tif", "block": 3},
    "evaluate": {"source": "blocks.gpkg", **DISTRICT},
    "fetch": {"extract": "village.osm", "paths": True},
    "footfall": {"source": "town.gpkg", "counts": "counts.gpkg", "field": "people", "to": "centres.gpkg"},
    "grow-buildings": {"count": 25, "rules": ["free-space", "distance-to-road"], "exclude": "blocks.gpkg"},
    "grow-diffusion": CELLS,
    "grow-district": {**DISTRICT, "weights": [1, 0.5, 0, 1], "steps": 3, "animation": "growth.gif"},
    "grow-landuse": CELLS,
    "grow-paths": CELLS,
    "grow-potential": CELLS,
    "grow-routes": {"program": "x-cell", "routes": 6, "like": "town.gpkg", "seed": 2**40 + 1},
    "grow-streets": {"streets": "grid.gpkg", "settlements": 15, "potential": "field.tif"},
    "grow-trails": CELLS,
    "impact": {"source": "grid.gpkg", "add": "link.gpkg", "to": "centres.gpkg", "origins": "blocks.gpkg"},
    "layout": {"source": "grid.gpkg", "site": "field.gpkg", "to": "centres.gpkg", "options": 3},
    "metric": {"source": "town.gpkg", "radii": ["n", 400], "step_from": "centres.gpkg"},
    "isovist": {"source": "blocks.gpkg", "points": "centres.gpkg", "field_of_view": 120, "direction": 45},
    "netgram": {"source": "town.gpkg", "datum": [500_500, 5_500_500], "route_field": "name"},
    "optimise": {**DISTRICT, "fixed_activity": [0], "repeats": 2, "steps": 2, "workers": 1},
    "rasterise": {"source": "town.gpkg", "cell": 5, "width_field": "width"},
    "reach": {"source": "grid.gpkg", "to": "centres.gpkg", "origins": "blocks.gpkg", "weight": "use"},
    "streets": {"source": "town.gpkg", "angle": 30, "join": "pairs"},
    "sweep": {
        "generator": "grow-routes",
        "vary": {"routes": "3,5"},
        "set": {"program": "t-cell"},
        "workers": 1,
    },
    "syntax": {"source": "grid.gpkg", "radii": ["n", 2], "unlinks": "centres.gpkg"},
    "vectorise": {"source": "plan.tif", "open_value": [1]},
    "visibility": {"source": "blocks.gpkg", "cell": 8, "measures": ["control", "isovist"], "plot": "map.png"},
}
VILLAGE = """<osm version="0.6">
<node id="1" lon="10" lat="1"/><node id="2" lon="10.001" lat="1"/><node id="3" lon="10.001" lat="1.001"/>
<way id="1"><nd ref="1"/><nd ref="2"/><tag k="highway" v="primary"/></way>
<way id="2"><nd ref="2"/><nd ref="3"/><tag k="highway" v="footway"/></way>
<way id="3"><nd ref="1"/><nd ref="2"/><nd ref="3"/><nd ref="1"/><tag k="building" v="yes"/></way>
</osm>"""


@pytest.fixture(scope="module")
def maps(tmp_path_factory):
    folder = tmp_path_factory.mktemp("maps")
    town = random_town(3, count=25)
    town.assign(name=[f"Rue {row // 2}" for row in town.index], width=8.0 + town.index % 5).to_file(
        folder / "town.gpkg"
    )
    grid().to_file(folder / "grid.gpkg")
    blocks = [shapely.box(x + 10, y + 10, x + 90, y + 90) for x in (0, 100, 200) for y in (0, 100)]
    placed([shapely.box(300, 0, 560, 300)]).to_file(folder / "field.gpkg")
    placed(blocks).to_file(folder / "blocks.gpkg")
    centres = shapely.points([(100, 100), (200, 200), (0, 200), (300, 0)])
    placed(centres, use=[0, 1, 2, 1]).to_file(folder / "centres.gpkg")
    lines([(3, 50), (198, 160)]).to_file(folder / "link.gpkg")
    gates = town.set_geometry(town.interpolate(0.5, normalized=True))
    gates.assign(people=town.length.round()).to_file(folder / "counts.gpkg")
    ug.rasterise(grid(), cell=2, width=12).write(folder / "plan.tif")
    (folder / "village.osm").write_text(VILLAGE)
    return folder


@pytest.mark.parametrize("name", descriptions())
def test_qgis_gives_the_command_lines_result(name, qgis, command, maps, tmp_path):
    assert name in CASES, f"Give {name} a case in CASES."
    tool, shell, desktop = find_tool(name), tmp_path / "shell", tmp_path / "qgis"
    desktop.mkdir()
    target = (
        shell
        / {"vector": "out.gpkg", "raster": "out.tif", "folder": "out", "figures": "out.json"}[tool.output]
    )
    summary = command(name, *shell_arguments(tool, maps, shell), "-o", target, "--json").summary
    outputs = qgis.call(
        "toolbox", "run_case", desktop, name.replace("-", ""), *qgis_parameters(tool, maps, desktop)
    )

    for figure in tool.figures:
        expected = pd.json_normalize(summary).iloc[0].get(figure)
        assert outputs[figure.upper().replace(".", "_")] == (None if pd.isna(expected) else expected), figure
    saved = {"folder": desktop / "OUTPUT/summary.json", "figures": desktop / "OUTPUT.json"}
    ours = json.loads(saved.get(tool.output, desktop / "SUMMARY.json").read_text())
    assert ours.keys() == summary.keys() and len(ours["warnings"]) == len(summary["warnings"])
    assert_same_layers(tool, target, outputs)
    if tool.output == "raster":
        with rasterio.open(target) as expected, rasterio.open(outputs["OUTPUT"]) as found:
            np.testing.assert_array_equal(found.read(), expected.read(), strict=True)
            assert (expected.transform, expected.crs) == (found.transform, found.crs)
    if tool.output == "folder":
        assert "<html" in Path(outputs["REPORT"]).read_text()
        assert_same_tables(target, outputs)
    for file in given(tool, "save").values():
        assert filecmp.cmp(desktop / file, shell / file, shallow=False)


def given(tool, *kinds):
    case = CASES[tool.name]
    return {one.name: case[one.name] for one in tool.parameters if one.kind in kinds and one.name in case}


def listed(value):
    return value if isinstance(value, list) else [value]


def shell_arguments(tool, maps, folder):
    values = CASES[tool.name] | {name: folder / file for name, file in given(tool, "save").items()}
    values |= {
        name: [maps / file for file in listed(files)] for name, files in given(tool, *INPUT_KINDS).items()
    }
    parameters = {parameter.name: parameter for parameter in tool.parameters}
    for name, value in values.items():
        flag = parameters[name].flag
        if parameters[name].positional:
            yield from listed(value)
        elif isinstance(value, dict):
            yield from (f"{flag}={option}={setting}" for option, setting in value.items())
        else:
            yield flag if value is True else f"{flag}={','.join(map(str, listed(value)))}"


def qgis_parameters(tool, maps, folder):
    """The options, and the files to open as layers."""
    options = CASES[tool.name] | {name: folder / file for name, file in given(tool, "save").items()}
    options |= {name: maps / file for name, file in given(tool, "file").items()}
    layers = {
        name: [maps / file for file in listed(options.pop(name))]
        for name in given(tool, "vector", "raster", "map", "maps")
    }
    return [
        {"INPUT" if name == "source" else name.upper(): value for name, value in values.items()}
        for values in (options, layers)
    ]


def assert_same_layers(tool, target, outputs):
    package = {"folder": target / "result.gpkg", "raster": target.with_name("out_layers.gpkg")}.get(
        tool.output, target
    )
    if package.suffix != ".gpkg" or not package.exists():
        return
    for position, name in enumerate(gpd.list_layers(package).dropna().name):
        key = "OUTPUT" if tool.output == "vector" and not position else f"OUTPUT_{name.upper()}"
        if tool.output == "folder" and name not in [layer.name for layer in tool.layers]:
            outputs[key] = f"{outputs['OUTPUT']}/result.gpkg"
        assert key in outputs, f"Declare the layer {name} in the tool's `layers`."
        expected, found = (
            gpd.read_file(package, layer=name),
            gpd.read_file(outputs[key], layer=name if outputs[key].endswith("result.gpkg") else 0),
        )
        if expected.crs is None:
            found = found.set_crs(None, allow_override=True)
        assert_geodataframe_equal(found[expected.columns], expected, check_geom_type=False)


def assert_same_tables(target, outputs):
    tables = {path.name: pd.read_csv(path) for path in target.glob("*.csv")}
    for name, expected in tables.items():
        pd.testing.assert_frame_equal(pd.read_csv(Path(outputs["OUTPUT"], name)), expected)
    if "OUTPUT_TABLE" in outputs:
        table = gpd.read_file(outputs["OUTPUT_TABLE"])
        assert any(table.shape == one.shape and list(table) == list(one) for one in tables.values())
