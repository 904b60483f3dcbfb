"""Advice about files: their layers, fields, CRS, text and pixels."""

import ezdxf
import numpy as np
import pytest
import rasterio
import shapely
from affine import Affine

import urbanmorph_gis as ug
from tests.advice.following import Advice, above, cases
from tests.io.test_extracts import LENGTH, NODES, ROADS, saved, way
from tests.support import CRS, ORIGIN, grid, lines, placed

GRID = grid().assign(kind=["allée"] * 3 + ["rue"] * 5, metres=10)
CROSS = lines([(0, 50), (200, 50)], [(50, 0), (50, 100)], [(150, 0), (150, 100)])
UNLINK = placed([shapely.Point(50, 50)])
WHOLE, THREE, UNLINKED = {"length_m": 2400}, {"length_m": 900}, {"unlinks.applied": 1}


def drawing(path, layers, scale=1, units=6, frozen=False):
    document = ezdxf.new(units=units)
    for layer, line in zip(layers, GRID.geometry, strict=True):
        document.modelspace().add_lwpolyline((line.coords - ORIGIN) * scale, dxfattribs={"layer": layer})
    for layer in set(layers) if frozen else ():
        document.layers.add(layer).freeze()
    document.saveas(path)


def raster(path, *bands, placed=True):
    place = {"crs": CRS, "transform": Affine(2, 0, ORIGIN[0], 0, -2, ORIGIN[1])} if placed else {}
    size = {"height": 40, "width": 40, "count": len(bands), "dtype": "uint8"}
    with rasterio.open(path, "w", **size, **place) as file:
        file.write(np.array(bands, "uint8"))


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("files")
    GRID.to_file(folder / "grid.gpkg")
    for name, rows in {"roads": GRID, "rails": GRID[:3]}.items():
        rows.to_file(folder / "two.gpkg", layer=name)
    for name, rows in {"lines": CROSS, "my_unlinks": UNLINK}.items():
        rows.to_file(folder / "map.gpkg", layer=name)
    GRID.to_crs(4326).to_wkt(rounding_precision=-1).to_csv(folder / "degrees.csv")
    GRID.set_crs(4326, allow_override=True).to_file(folder / "false.gpkg")
    far = GRID.scale(10_000, 10_000, origin=tuple(ORIGIN)).set_crs(3857, allow_override=True)
    far.to_file(folder / "far.gpkg")
    GRID.scale(1000, 1000, origin=(0, 0)).to_file(folder / "mm.gpkg")
    CROSS.to_wkt().to_csv(folder / "axial.csv")
    CROSS.to_file(folder / "axial.gpkg")
    UNLINK.to_crs(4326).to_file(folder / "unlinks.geojson")
    UNLINK.to_file(folder / "unlinks.gpkg")
    UNLINK.set_crs(4326, allow_override=True).to_file(folder / "false_unlinks.gpkg")
    UNLINK.to_crs(2263).to_file(folder / "feet.gpkg")
    UNLINK.buffer(2).to_file(folder / "rings.gpkg")
    UNLINK.buffer(2).centroid.to_file(folder / "centroids.gpkg")
    GRID.to_wkt().to_csv(folder / "mac.csv", encoding="mac-roman")
    for name, encoding, claim in [("latin", "cp1252", "UTF-8"), ("utf", "utf-8", "1252")]:
        GRID.to_file(folder / f"{name}.shp", encoding=encoding)
        (folder / f"{name}.cpg").write_text(claim)
    drawing(folder / "site.dxf", ["MAIN ROADS"] * 5 + ["WALLS"] * 3)
    drawing(folder / "frozen.dxf", ["A"] * 5 + ["B"] * 3, frozen=True)
    drawing(folder / "mm.dxf", ["0"] * 8, scale=1000, units=4)
    saved(folder / "town.osm", [*NODES, *ROADS, way(10, tags='<tag k="highway" v="path"/>', nodes=[1, 6])])
    saved(folder / "paths.osm", [*NODES, way(1, tags='<tag k="highway" v="path"/>')])
    street = np.zeros((40, 40), int)
    street[10:20] = 1
    raster(folder / "classes.tif", street * 5 + np.eye(40) * (1 - street) * 7)
    raster(folder / "ones.tif", street + np.eye(40) * (1 - street) * 7)
    raster(folder / "pair.tif", 9 - street * 4)
    raster(folder / "grey.tif", street * 100 + np.arange(40))
    raster(folder / "bands.tif", 1 - street, street)
    raster(folder / "plan.png", street * 255, placed=False)
    speck = street.copy()
    speck[15, 20] = 0
    raster(folder / "speck.tif", speck)
    noise = street.copy()
    noise[25::3, ::3] = 1
    raster(folder / "noise.tif", noise)
    placed([shapely.box(0, 0, 20, 20), shapely.box(22, 0, 40, 20)]).to_file(folder / "houses.gpkg")
    placed([shapely.box(0, 0, 100, 2)]).to_file(folder / "lane.gpkg")
    return folder


STREET = {"open_area_m2": 20 * 80}


@pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")
@cases(
    Advice(
        "clean grid.gpkg --where kind=x",
        r"its values: (\w+)",
        {"no --where --where kind={0}": {"length_m": 1500}},
    ),
    Advice("clean grid.gpkg --where k=rue", r"FIELD!=A,B: (\w+)", {"no --where --where {0}!=rue": THREE}),
    Advice("clean grid.gpkg --where metres!=10", "leaves none", {"no --where --where metres=10": WHOLE}),
    Advice(
        "clean two.gpkg",
        r"with --layer (\w+)",
        {"--layer {0}": WHOLE, "--layer rails,roads": WHOLE, "--layer all": WHOLE},
    ),
    Advice(
        "clean site.dxf", r'with --layer (".*")', {"--layer {0}": {"length_m": 1500}, "--layer all": WHOLE}
    ),
    Advice("clean frozen.dxf", r"with --layer (\S+)\.", {"--layer {0}": WHOLE}),
    Advice("clean mm.dxf", r"pass --units (\w+)", {"--units {0}": WHOLE, "--units m": {"length_m": 2.4e6}}),
    Advice("clean mm.dxf", "has no CRS, so", {"--units mm": WHOLE, f"--crs {CRS}": {"length_m": 2.4e6}}),
    Advice(
        f"clean mm.dxf --units mm --crs {CRS}",
        "has another unit",
        {"no --crs": WHOLE, "no --units": {"edges": 24}},
    ),
    Advice("clean mm.gpkg --units mm", "--units does not apply|outside", {"--crs none": WHOLE}),
    Advice(f"clean mm.dxf --crs {CRS}", "--units mm and leave out --crs", {"no --crs --units mm": WHOLE}),
    Advice("clean grid.gpkg --crs Lambert", "Unknown --crs", {f"--crs {CRS}": WHOLE, "--crs none": WHOLE}),
    Advice("clean degrees.csv", r"Pass --crs (\S+) if they are", {"--crs {0}": WHOLE}),
    Advice("clean false.gpkg", "claims to be in degrees", {f"--crs {CRS}": WHOLE, "--crs none": WHOLE}),
    Advice("clean far.gpkg", "the CRS is wrong", {"--crs none": {"length_m": 2.4e7}}),
    Advice("clean grid.gpkg --crs EPSG:4978", "not a map's CRS", {f"--crs {CRS}": WHOLE}),
    Advice("syntax axial.csv --unlinks false_unlinks.gpkg", "--crs none", {"--crs none": UNLINKED}),
    Advice(
        "syntax axial.csv --unlinks feet.gpkg",
        "no CRS to match it",
        {"--crs none --unlinks unlinks.gpkg": UNLINKED},
    ),
    Advice(
        f"syntax axial.gpkg --crs {CRS} --unlinks unlinks.geojson",
        "--crs applies to every input",
        {"no --crs": UNLINKED, f"--crs {CRS} --unlinks unlinks.gpkg": UNLINKED},
    ),
    Advice("syntax map.gpkg", r"give --unlinks ('.*')", {"--unlinks {0}": UNLINKED}),
    Advice("clean grid.gpkg --encoding ansi-x", r"Try ([\w-]+)", {"--encoding {0}": WHOLE}),
    Advice("clean mac.csv --where kind=allée", "If that is garbled", {"--encoding mac-roman": THREE}),
    Advice(
        "clean mac.csv --where kind=allée --encoding utf-8",
        "not valid utf-8",
        {"--encoding mac-roman": THREE},
    ),
    Advice("clean latin.shp --where kind=allée", r"--encoding, e.g. (\w+)", {"--encoding {0}": THREE}),
    Advice(
        "clean latin.shp --where kind=allée --encoding utf-8",
        "not in the encoding",
        {"--encoding cp1252": THREE},
    ),
    Advice("clean utf.shp --where kind=allée", "looks like UTF-8", {"--encoding utf-8": THREE}),
    Advice("clean town.osm", r"with --layer (\w+)", {"--layer {0}": {"length_m": LENGTH + 156.9}}),
    Advice("fetch town.osm", "add --paths", {"--paths": {"streets": 9}}),
    Advice("fetch paths.osm", "no streets in", {"--paths": {"streets": 1}}),
    Advice("fetch", "Name a place", {"--extract town.osm": {"streets": 8}}),
    Advice("fetch --extract grid.gpkg", "not an OpenStreetMap", {"--extract town.osm": {"streets": 8}}),
    Advice("vectorise classes.tif", "Which are open", {"--open-value 5": STREET}),
    Advice("vectorise ones.tif", "Only 1 is taken", {"--open-value 1": STREET}),
    Advice(
        "vectorise pair.tif",
        "9 is taken as open",
        {"--open-value 5": STREET, "--threshold 7 --open-value 0": STREET},
    ),
    Advice(
        "entropy classes.tif",
        "more than two values",
        {"--built-value 5": {"built_share": 0.25}, "--threshold 6": {"built_share": 30 / 1600}},
    ),
    Advice(
        "vectorise pair.tif --open-value 1",
        r"its values \((\d)",
        {"--open-value {0}": STREET, "--threshold 7": {"open_area_m2": 60 * 80}},
    ),
    Advice(
        "vectorise pair.tif --open-value 5 --threshold 7", "split at a threshold", {"--open-value 0": STREET}
    ),
    Advice("vectorise grey.tif", "has many values", {"--threshold 100": STREET}),
    Advice("vectorise grey.tif --threshold 200", "splits nothing", {"--threshold 100": STREET}),
    Advice("vectorise bands.tif", "only the first is used", {"--band 2": STREET}),
    Advice("vectorise bands.tif --band red", r"one of: 1, (\d)", {"--band {0}": STREET}),
    Advice("vectorise plan.png", "no georeferencing", {"--cell 2": STREET}),
    Advice("vectorise speck.tif", "solid specks", {"--min-area 0": {"open_area_m2": 20 * 80 - 4}}),
    Advice(
        "vectorise noise.tif",
        "corners, past the limit",
        {"--min-area 10": STREET},
        {"raster.regions.MAX_CORNERS": 50},
    ),
    Advice(
        "rasterise lane.gpkg --polygons open --cell 30", "no open cell", {"--cell 1": {"open_cells": 200}}
    ),
    Advice(
        "rasterise houses.gpkg --cell 8",
        "To keep more",
        {"--cell 1": {"solid_cells": 760, "closed_passages": 0}},
    ),
    Advice(
        "rasterise grid.gpkg --width-field w",
        r"its fields: kind, (\w+)",
        {"--width-field {0}": {"open_cells": above(22_000)}},
    ),
    Advice(
        "rasterise grid.gpkg --width-field kind",
        "holds no width",
        {"--width-field metres": {"open_cells": above(22_000)}},
    ),
    Advice("rasterise houses.gpkg --width-field w", "is ignored", {"no --width-field": {"solid_cells": 760}}),
    Advice("rasterise houses.gpkg --cell 0", "--cell", {"--cell 1": {"solid_cells": 760}}),
)
def test_advice_about_inputs(advice, command, files, monkeypatch):
    monkeypatch.chdir(files)
    advice.follow(command, monkeypatch)


@cases(
    Advice("clean grid.gpkg -o old.csv", "already exists", {"--overwrite": WHOLE}),
    Advice("compare grid.gpkg grid.gpkg --no-axial -o old.csv", "folder's name", {"-o out": {"maps": 2}}),
)
def test_advice_about_outputs(advice, command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    GRID.to_file("grid.gpkg")
    (tmp_path / "old.csv").write_text("old")
    advice.follow(command, monkeypatch)


def test_unlinks_that_are_rings_are_made_points(command, files, monkeypatch):
    monkeypatch.chdir(files)
    assert "must be points" in command("syntax", "axial.gpkg", "--unlinks", "rings.gpkg").err
    ran = command("syntax", "axial.gpkg", "--unlinks", "centroids.gpkg", "--json")
    assert ran.summary["unlinks"]["applied"] == 1


def test_a_geojson_that_cannot_record_its_crs_is_read_with_one(command, files, tmp_path):
    assert "pass --crs" in command("clean", files / "site.dxf", "-o", tmp_path / "a.geojson").err
    assert command("clean", tmp_path / "a.geojson", "--crs", "none", "--json").summary["length_m"] == 2400


def test_what_the_table_leaves_out_is_in_the_json_and_the_output(command, tmp_path):
    ran = command("grow-routes", "--enumerate", "--routes", 4)
    assert "4 entries (see --json)" in ran.out
    assert len(command("grow-routes", "--enumerate", "--routes", 4, "--json").summary["types"]) == 4
    assert "Add -o" in command("grow-routes", "--routes", 4).err
    command("grow-routes", "--routes", 4, "-o", tmp_path / "a.gpkg")
    assert ug.netgram(tmp_path / "a.gpkg").summary["routes"] == 4


def test_a_second_input_is_not_told_to_use_the_main_ones_options(command, files, tmp_path):
    def run(unlinks):
        return command("syntax", files / "axial.gpkg", "--unlinks", unlinks, "--json")

    UNLINK.to_wkt().to_csv(tmp_path / "a.csv")
    assert "save it with its CRS" in run(tmp_path / "a.csv").err
    for layer in ("bridges", "tunnels"):
        UNLINK.to_file(tmp_path / "a.gpkg", layer=layer)
    source = run(tmp_path / "a.gpkg").err.split("'")[1]
    assert run(source).summary["unlinks"]["applied"] == 1
