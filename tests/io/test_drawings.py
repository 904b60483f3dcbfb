"""DXF drawings, against figures worked out on paper and against GDAL's reader."""

import math

import ezdxf
import numpy as np
import pyogrio
import pytest
import shapely
from ezdxf.xclip import XClip

import urbanmorph_gis as ug
from urbanmorph_gis.io import dxf_lines
from urbanmorph_gis.io.features import KINDS
from urbanmorph_gis.io.reading import read_table
from urbanmorph_gis.io.tables import Request

SQUARE = [(0, 0), (10, 0), (10, 10), (0, 10)]


@pytest.fixture
def drawing(tmp_path):
    document = ezdxf.new("R2010", units=6)
    document.filename = tmp_path / "plan.dxf"
    return document


def saved(drawing):
    drawing.save()
    return drawing.filename


def read(path, *kinds, **request):
    return read_table(path, Request(kinds or KINDS, **request))


def by_hand(path, *sections):
    path.write_text(
        "|".join([*(f"0|SECTION|2|{one}|0|ENDSEC" for one in sections), "0|EOF|"]).replace("|", "\n")
    )
    return path


@pytest.fixture
def site(drawing):
    drawing.layers.add("Draft").freeze()
    drawing.layers.add("Old").off()
    for index, layer in enumerate(["Roads", "Roads", "Paths", "Draft", "Old"]):
        drawing.modelspace().add_line((0, index), (2**index, index), {"layer": layer})
    drawing.modelspace().add_line((0, 9), (99, 9), {"layer": "Roads", "invisible": 1})
    drawing.modelspace().add_text("High Street")
    drawing.layout().add_lwpolyline(SQUARE, dxfattribs={"layer": "Roads"})
    return saved(drawing)


def test_what_is_hidden_stays_out_and_is_counted(site):
    summary = ug.clean(site).summary
    assert summary["length_m"] == 1 + 2 + 4
    hidden = {"frozen_layer": 1, "layer_off": 1, "invisible": 1, "paper_space": 1, "annotation": 1}
    assert summary["input"] == {"rows": 8, "used": 3, **hidden}
    assert "1 on frozen layers (Draft)" in summary["warnings"][0]
    assert "Roads (2), Paths (1)" in summary["warnings"][1]


@pytest.mark.parametrize(
    ("layer", "length"), [("roads", 3), ("Paths,Draft", 12), ("entities", 7), ("all", 7)]
)
def test_choosing_cad_layers(site, layer, length):
    summary = ug.clean(site, layer=layer).summary
    assert (summary["length_m"], summary["input"]["rows"]) == (length, 8)
    assert not any("read together" in warning for warning in summary["warnings"])


def test_an_unknown_layer_lists_the_others(site):
    with pytest.raises(ug.InputError, match="Draft, Old, Paths, Roads"):
        ug.clean(site, layer="Walls")


def test_nested_mirrored_and_repeated_blocks(drawing):
    drawing.blocks.new("wall", base_point=(1, 0)).add_line((1, 0), (3, 1))
    drawing.blocks.new("house").add_blockref("wall", (10, 0), {"xscale": -1})
    model = drawing.modelspace()
    model.add_blockref("house", (0, 100), {"rotation": 90, "xscale": 2, "layer": "A"})
    model.add_blockref("wall", (5, 0), {"extrusion": (0, 0, -1), "layer": "B"})
    model.add_blockref("wall", (0, 50), {"layer": "C"}).grid(size=(1, 2), spacing=(0, 20))
    table = read(saved(drawing)).table
    assert table.Layer.tolist() == list("ABCC")
    expected = [[0, 120, -1, 116], [-5, 0, -7, 1], [0, 50, 2, 51], [20, 50, 22, 51]]
    assert shapely.get_coordinates(table.geometry).reshape(4, 4).round(9).tolist() == expected


def test_a_frozen_layer_hides_a_whole_block_and_one_switched_off_only_its_share(drawing):
    drawing.layers.add("frozen").freeze()
    drawing.layers.add("off").off()
    block = drawing.blocks.new("pair")
    block.add_line((0, 0), (1, 0))
    block.add_line((0, 0), (0, 2), {"layer": "walls"})
    for layer in ("frozen", "off"):
        drawing.modelspace().add_blockref("pair", (0, 0), {"layer": layer})
    stored = read(saved(drawing))
    assert (stored.table.length.tolist(), stored.passed_over) == ([2], {"frozen_layer": 2, "layer_off": 1})


def test_blocks_that_are_missing_or_hold_themselves_are_named(drawing):
    block = drawing.blocks.new("loop")
    block.add_line((0, 0), (5, 0))
    block.add_blockref("loop", (0, 1))
    drawing.add_xref_def("survey.dwg", "survey")
    for name in ("loop", "survey"):
        drawing.modelspace().add_blockref(name, (0, 0))
    summary = ug.clean(saved(drawing)).summary
    assert (summary["length_m"], summary["input"]["unreadable"]) == (5, 2)
    assert "block survey" in summary["warnings"][0]


@pytest.mark.parametrize(
    ("draw", "length", "bounds"),
    [
        (lambda m: m.add_arc((0, 0), 50, 270, 90), 50 * math.pi, (0, -50, 50, 50)),
        (
            lambda m: m.add_arc((9, 0), 50, 270, 90, dxfattribs={"extrusion": (0, 0, -1)}),
            50 * math.pi,
            (-59, -50, -9, 50),
        ),
        (lambda m: m.add_circle((0, 0), 50), 100 * math.pi, (-50, -50, 50, 50)),
        (lambda m: m.add_ellipse((0, 0), (50, 0), 0.5), 242.21, (-50, -25, 50, 25)),
        (lambda m: m.add_lwpolyline([(0, 0, 1), (100, 0, 0)], "xyb"), 50 * math.pi, (0, -50, 100, 0)),
        (
            lambda m: m.add_polyline2d([(0, 0, -1), (100, 0, -1)], "xyb", close=True),
            100 * math.pi,
            (0, -50, 100, 50),
        ),
        (lambda m: m.add_open_spline([(0, 0), (50, 100), (100, 0)], degree=2), 147.89, (0, 0, 100, 50)),
        (lambda m: m.add_spline([(0, 0), (30, 0), (100, 0)]), 100, (0, 0, 100, 0)),
        (lambda m: m.add_mline([(0, 0), (100, 0)], dxfattribs={"scale_factor": 2}), 200, (0, -2, 100, 0)),
    ],
)
def test_curves(drawing, draw, length, bounds):
    draw(drawing.modelspace())
    table = read(saved(drawing)).table
    assert table.length.sum() == pytest.approx(length, rel=2e-4)
    assert table.total_bounds == pytest.approx(bounds, abs=0.01)


def test_hatches_with_holes_and_arcs_come_with_the_lines(drawing):
    model = drawing.modelspace()
    paths = model.add_hatch().paths
    paths.add_polyline_path(SQUARE)
    paths.add_polyline_path([(1, 1), (3, 1), (3, 3), (1, 3)], flags=0)
    for ccw in (True, False):
        edges = model.add_hatch().paths.add_edge_path()
        edges.add_arc((50, 0), 10, 0, 180, ccw=ccw)
        edges.add_line(*[(40, 0), (60, 0)][:: 1 if ccw else -1])
    model.add_lwpolyline(SQUARE, close=True)
    path = saved(drawing)
    areas = [96, 50 * math.pi, 50 * math.pi]
    assert read(path, "line", "polygon").table.area.tolist() == pytest.approx([*areas, 0], rel=1e-3)
    assert read(path, "polygon").table.area.tolist() == pytest.approx([*areas, 100], rel=1e-3)


@pytest.mark.parametrize("version", ["R12", "R2000", "R2018"])
@pytest.mark.parametrize("form", ["asc", "bin"])
def test_rows_and_fields_are_those_of_gdal(tmp_path, version, form):
    document = ezdxf.new(version)
    model = document.modelspace()
    model.add_line((0, 0), (9, 0), {"layer": "Allée"})
    model.add_polyline2d(SQUARE, close=True, dxfattribs={"linetype": "Continuous"})
    model.add_polyline3d([(0, 0, 1), (5, 5, 2)])
    model.add_point((3, 4))
    document.saveas(tmp_path / "text.dxf")
    document.saveas(tmp_path / "plan.dxf", fmt=form)
    ours, theirs = read(tmp_path / "plan.dxf").table, pyogrio.read_dataframe(tmp_path / "text.dxf")
    assert set(theirs) <= set(ours)
    assert ours.Layer.tolist() == ["Allée", "0", "0", "0"]
    for field in ("Linetype", "EntityHandle", *["SubClasses"] * (version != "R12")):
        assert ours[field].fillna("").tolist() == theirs[field].fillna("").tolist()
    assert ours.geometry.geom_equals(theirs.geometry).all()


@pytest.mark.parametrize("header", [[], ["HEADER|9|$INSUNITS|70|6"], ["HEADER|9|$ACADVER|1|AC1009"]])
@pytest.mark.parametrize(
    "form", ["8|{}", "5|A|100|AcDbEntity|8|{}|100|AcDbPolyline", "8|{}|100|AcDbPolyline"]
)
def test_drawings_that_scripts_write(tmp_path, header, form):
    line = f"0|LWPOLYLINE|{form}|90|2|10|0|20|0|10|{{}}|20|0"
    entities = ["ENTITIES", line.format("a", 3), line.format("b", 4), line.format("a|67|1", 9)]
    layers = "TABLES|0|TABLE|2|LAYER|0|LAYER|2|b|70|1|62|7|0|ENDTAB"
    path = by_hand(
        tmp_path / "a.dxf", *header, layers, "|".join([*entities, "0|LINE|8|c|10|0|20|1|11|5|21|1"])
    )
    stored = read(path)
    assert list(zip(stored.table.Layer, stored.table.length, strict=True)) == [("a", 3), ("c", 5)]
    assert stored.passed_over == {"frozen_layer": 1, "paper_space": 1}


def test_layer_names_in_a_code_page(tmp_path):
    path = by_hand(
        tmp_path / "a.dxf", "HEADER|9|$DWGCODEPAGE|3|ANSI_1251", "ENTITIES|0|LINE|8|?|10|0|20|0|11|5|21|0"
    )
    path.write_bytes(path.read_bytes().replace(b"?", "Дороги".encode("cp1251")))
    assert ug.clean(path, layer="Дороги").summary["length_m"] == 5


@pytest.mark.parametrize("share", [0.1, 0.9])
def test_a_drawing_cut_short_is_refused(tmp_path, share):
    path = by_hand(tmp_path / "a.dxf", "ENTITIES" + "|0|LINE|8|c|10|0|20|1|11|5|21|1" * 20)
    path.write_bytes(path.read_bytes()[: int(path.stat().st_size * share)])
    with pytest.raises(ug.InputError, match="cut short"):
        ug.clean(path)


def test_a_block_cut_to_a_window_shows_only_what_is_in_it(drawing):
    block = drawing.blocks.new("survey")
    block.add_line((0, 1), (100, 1))
    block.add_line((0, 50), (100, 50))
    XClip(drawing.modelspace().add_blockref("survey", (500, 0))).set_block_clipping_path([(10, 0), (40, 9)])
    stored = read(saved(drawing))
    assert (stored.table.total_bounds.tolist(), stored.passed_over) == ([510, 1, 540, 1], {"invisible": 1})


@pytest.mark.parametrize("mark", [lambda m, xy: m.add_point(xy), lambda m, xy: m.add_circle(xy, 2)])
def test_unlinks_drawn_as_points_or_circles_with_labels(drawing, mark):
    model = drawing.modelspace()
    for ends in ([(0, 5), (20, 5)], [(5, 0), (5, 9)], [(15, 0), (15, 9)]):
        model.add_line(*ends)
    mark(model, (5, 5)).dxf.layer = "Unlinks"
    model.add_text("bridge", dxfattribs={"layer": "Unlinks", "insert": (14, 5)})
    assert ug.syntax(saved(drawing)).axial.connectivity.tolist() == [1, 0, 1]


def test_a_declared_unit_is_reported_and_not_trusted(drawing):
    drawing.units = 4
    drawing.modelspace().add_line((0, 0), (2400, 0))
    summary = ug.clean(saved(drawing)).summary
    assert (summary["length_m"], "declares millimetres" in summary["warnings"][0]) == (2400, True)
    scaled = ug.clean(drawing.filename, units="mm")
    assert (scaled.summary["length_m"], scaled.edges.length[0], scaled.summary["warnings"]) == (2.4, 2400, [])


@pytest.mark.parametrize("version", ["R12", "R2018"])
def test_lines_read_at_once_are_those_that_ezdxf_reads(tmp_path, monkeypatch, version):
    random, document = np.random.default_rng(1), ezdxf.new(version)
    document.layers.add("b").freeze()
    for _ in range(300):
        space = document.layout() if random.random() < 0.1 else document.modelspace()
        points, close = random.integers(0, 3, (random.integers(2, 5), 3)), bool(random.integers(2))
        given = {"layer": str(random.choice(["a", "A", "b", "é"]))}
        given |= {"extrusion": (0, 0, -1)} if random.random() < 0.1 else {}
        form, height = str(random.choice(["xy", "xy", "xyb"])), float(random.integers(2))
        match random.integers(4 if version == "R12" else 5):
            case 0:
                space.add_line(*points[:2], given)
            case 1:
                space.add_polyline2d(
                    points, form, close=close, dxfattribs=given | {"elevation": (0, 0, height)}
                )
            case 2:
                space.add_polyline3d(points, close=close, dxfattribs=given)
            case 3:
                space.add_point(points[0], given)
            case 4:
                space.add_lwpolyline(points, form, close=close, dxfattribs=given | {"elevation": height})
    document.saveas(path := tmp_path / "a.dxf")
    assert len(dxf_lines.without_plain_lines(path.read_text(encoding="latin-1"))[1]) > 100
    quick = read(path)
    monkeypatch.setattr(dxf_lines._Tags, "plain_entities", lambda tags: tags.wanted & False)
    slow = read(path)
    assert quick.table.to_wkt().equals(slow.table.to_wkt())
    assert quick.passed_over == slow.passed_over


def test_a_layer_that_holds_only_blocks_can_be_chosen(drawing):
    drawing.blocks.new("house").add_line((0, 0), (3, 4), {"layer": "walls"})
    drawing.modelspace().add_blockref("house", (0, 0), {"layer": "Housing"})
    drawing.modelspace().add_line((0, 9), (7, 9), {"layer": "walls"})
    assert [read(saved(drawing), layer=name).table.length.sum() for name in ("housing", "walls")] == [5, 12]
