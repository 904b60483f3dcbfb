"""Archives, layers, ids, workbooks and code pages, on a made-up grid of 2,400 m."""

import gzip
import json
import zipfile

import networkx
import pandas as pd
import pyogrio
import pytest
import shapely

import urbanmorph_gis as ug
from tests.support import CRS, grid, lines, placed

GRID = grid().assign(name=list("abcdefgh"))
CROSS = lines([(0, 50), (200, 50)], [(50, 0), (50, 100)], [(150, 0), (150, 100)])
UNLINK = placed([shapely.Point(50, 50)])


def length(source, **options):
    return pytest.approx(ug.clean(source, **options).summary["length_m"], rel=1e-3)


def zipped(folder):
    with zipfile.ZipFile(path := folder.with_suffix(".zip"), "w") as archive:
        for file in sorted(folder.rglob("*")):
            archive.write(file, file.relative_to(folder.parent))
        archive.writestr("read me.txt", "Streets of nowhere")
    return path


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "town").mkdir()
    return tmp_path / "town"


@pytest.mark.parametrize(
    "ending", ["gdb", "gml", "kml", "gpkg", "sqlite", "geojson", "json", "fgb", "tab", "mif", "dxf"]
)
def test_any_format_in_a_zip(folder, ending):
    GRID[["geometry"] if ending == "dxf" else GRID.columns].to_file(folder / f"roads.{ending}")
    assert length(zipped(folder)) == 2400


def test_tables_and_archives_in_a_zip(folder):
    (folder / "roads.csv.gz").write_bytes(gzip.compress(GRID.to_wkt().to_csv().encode()))
    assert length(zipped(folder)) == 2400


def test_a_raster_in_a_zip(folder):
    made = ug.rasterise(GRID, cell=5, width=10)
    made.write(folder / "a.tif")
    assert ug.entropy(zipped(folder)).summary == ug.entropy(made).summary
    grown = ug.grow_diffusion(streets=zipped(folder), steps=1)
    assert grown.summary == ug.grow_diffusion(streets=made, steps=1).summary
    ug.rasterise(CROSS).write(folder / "b.tif")
    with pytest.raises(ug.InputError, match=r"town\.zip\|layername=town/a\.tif"):
        ug.entropy(zipped(folder))
    assert ug.entropy(f"{zipped(folder)}|layername=town/a.tif").summary == ug.entropy(made).summary


@pytest.mark.parametrize("pack", [False, True])
@pytest.mark.parametrize(
    ("name", "start", "remedy"),
    [
        ("plan.dwg", b"AC1032", "DWG is not read. Save it as DXF"),
        ("plan.dxf", b"AC1018", "DWG is not read. Save it as DXF"),
        ("town.graph", b"grf", "export the map as MIF or CSV"),
    ],
)
def test_formats_that_are_refused_by_name(folder, name, start, remedy, pack):
    (folder / name).write_bytes(start + bytes(100))
    with pytest.raises(ug.InputError, match=remedy):
        ug.clean(zipped(folder) if pack else folder / name)


def test_the_folders_of_a_kml_file_are_read_together(tmp_path):
    def marks(rows):
        paths = (" ".join(f"{x},{y}" for x, y in line.coords) for line in rows.to_crs(4326).geometry)
        return "".join(
            f"<Placemark><LineString><coordinates>{path}</coordinates></LineString></Placemark>"
            for path in paths
        )

    side = f"<Folder><name>side</name>{marks(GRID[3:])}</Folder>"
    text = f"<kml><Document><Folder><name>main</name>{marks(GRID[:3])}{side}</Folder></Document></kml>"
    (path := tmp_path / "roads.kml").write_text(text)
    with zipfile.ZipFile(tmp_path / "roads.kmz", "w") as archive:
        archive.writestr("doc.kml", text)
    for source in (path, tmp_path / "roads.kmz"):
        result = ug.clean(source)
        assert result.edges.source_layer.value_counts().to_dict() == {"side": 15, "main": 9}
        assert length(source, layer="main") == 900


def test_a_gpx_file_of_one_kind_of_line(tmp_path):
    GRID.to_crs(4326).to_file(tmp_path / "walk.gpx")
    assert length(tmp_path / "walk.gpx") == 2400


@pytest.mark.parametrize("name", ["unlinks", "Unlinks", "lines_unlinks"])
@pytest.mark.parametrize("form", ["gpkg", "sqlite", "gdb", "gpkg zip", "shp zip", "shp folder"])
def test_a_layer_of_unlinks_in_any_container(folder, form, name):
    ending, _, packing = form.partition(" ")
    for layer, rows in {"lines": CROSS, name: UNLINK}.items():
        path = folder / f"{layer if ending == 'shp' else 'map'}.{ending}"
        rows.to_file(path, layer=layer, mode="a" if path.exists() else "w")
    source = {"": path, "zip": zipped(folder), "folder": folder}[packing]
    assert ug.syntax(source).axial.connectivity.tolist() == [1, 0, 1]


def test_the_unlinks_are_those_of_the_layer_that_is_read(tmp_path):
    other = placed([shapely.Point(150, 50)])
    for layer, rows in {"old": CROSS, "old_unlinks": other, "axial": CROSS, "axial_unlinks": UNLINK}.items():
        rows.to_file(tmp_path / "a.gpkg", layer=layer)
    assert ug.syntax(tmp_path / "a.gpkg").axial.connectivity.tolist() == [1, 0, 1]
    assert ug.syntax(tmp_path / "a.gpkg", layer="old").axial.connectivity.tolist() == [1, 1, 0]


@pytest.mark.parametrize(("choice", "metres"), [("", 2400), ("|layername=lanes", 1200)])
def test_analyse_takes_one_of_several_layers_of_lines_in_a_zip(folder, choice, metres):
    GRID.to_file(folder / "streets.shp")
    grid(3).to_file(folder / "lanes.shp")
    assert ug.analyse(f"{zipped(folder)}{choice}").streets.length.sum() == pytest.approx(metres)


def test_unlinks_that_are_not_points_are_named_and_not_applied(tmp_path):
    for layer, rows in {"lines": CROSS, "unlinks": UNLINK.buffer(1)}.items():
        rows.to_file(tmp_path / "a.gpkg", layer=layer)
    result = ug.syntax(tmp_path / "a.gpkg")
    assert result.axial.connectivity.tolist() == [2, 1, 1]
    assert "'unlinks', which is not used" in result.summary["warnings"][0]


@pytest.mark.parametrize(
    "ids", [[100, 107, 5], [0, 1, 2], [-1, -2, 7], ["way/1", "way/2", "x"], [4, None, 4]]
)
@pytest.mark.parametrize("sequence", [False, True])
def test_geojson_ids_come_back(tmp_path, ids, sequence):
    features = json.loads(CROSS.to_crs(4326).to_json())["features"]
    features = [{**dict(reversed(one.items())), "id": key} for one, key in zip(features, ids, strict=True)]
    whole = json.dumps({"type": "FeatureCollection", "features": features})
    path = tmp_path / ("a.geojsonl" if sequence else "a.geojson")
    path.write_text("\n".join(map(json.dumps, features)) if sequence else whole)
    assert [None if pd.isna(key) else key for key in ug.syntax(path).axial["id"]] == ids


def test_an_id_and_a_field_called_id_are_both_kept(tmp_path):
    (tmp_path / "a.geojson").write_text(
        CROSS.assign(id=list("xyz")).set_axis([7, 8, 9]).to_json(to_wgs84=True)
    )
    rows = ug.syntax(tmp_path / "a.geojson").axial
    assert (rows["id"].tolist(), rows.feature_id.tolist()) == (list("xyz"), ["7", "8", "9"])


def test_a_feature_that_gdal_skips_is_counted(tmp_path):
    text = CROSS.to_json(to_wgs84=True, drop_id=True).replace('"Feature"', '"feature"', 1)
    (tmp_path / "a.geojson").write_text(text)
    assert ug.clean(tmp_path / "a.geojson").summary["input"] == {"rows": 3, "used": 2, "unreadable": 1}


def test_a_mif_without_its_mid(tmp_path):
    GRID.to_file(path := tmp_path / "axial.mif")
    table = path.with_suffix(".mid")
    table.write_text("".join(table.read_text().splitlines(keepends=True)[:5]))
    with pytest.raises(ug.InputError, match="cut short"):
        ug.clean(path)
    table.unlink()
    summary = ug.clean(path).summary
    assert (round(summary["length_m"]), "axial.mid is missing" in summary["warnings"][0]) == (2400, True)


def test_graphml_reads_a_two_way_street_once(tmp_path):
    graph = networkx.MultiDiGraph(crs=CRS)
    graph.add_nodes_from((n, {"x": str(500_000 + 40 * n), "y": "5500000"}) for n in range(3))
    graph.add_edges_from([(0, 1), (1, 0), (1, 2)], name="Allée")
    bend = shapely.LineString([(500_080, 5_500_000), (500_040, 5_500_030), (500_000, 5_500_000)])
    graph.add_edge(2, 0, geometry=bend.wkt)
    graph.add_edge(0, 2, geometry=bend.reverse().wkt)
    networkx.write_graphml(graph, tmp_path / "a.graphml")
    result = ug.clean(tmp_path / "a.graphml")
    assert (result.summary["length_m"], result.edges.crs) == (180, CRS)
    assert result.summary["input"] == {"rows": 5, "used": 3, "other_direction": 2}


def test_a_real_graphml_gives_the_streets_made_from_it(reference):
    ours, theirs = (
        ug.clean(reference / "massy" / f"commune_{end}") for end in ("osmnx.graphml", "streets.gpkg")
    )
    assert ours.summary["edges"] == theirs.summary["edges"]
    assert ours.summary["length_m"] == pytest.approx(theirs.summary["length_m"], rel=1e-3)


@pytest.mark.parametrize("column", ["WKT", "Tracé"])
def test_lines_and_points_in_a_workbook(tmp_path, column):
    sheets = {
        "notes": pd.DataFrame({"about": ["a survey"]}),
        "lines": pd.DataFrame({"Ref": [1, 2, 3], column: CROSS.geometry.to_wkt()}),
        "unlinks": pd.DataFrame({"X": UNLINK.geometry.x, "Y": UNLINK.geometry.y}),
    }
    for name, sheet in sheets.items():
        pyogrio.write_dataframe(sheet, tmp_path / "a.xlsx", layer=name, append=name != "notes")
    rows = ug.syntax(tmp_path / "a.xlsx").axial
    assert rows[["Ref", "connectivity"]].to_numpy().tolist() == [[1, 1], [2, 0], [3, 1]]


@pytest.mark.parametrize(
    "last", ["Total,30,,,,", "TOTAL:,30,3000,3005,3030,3005", ",30,3000,3005,3030,3005", ",30,Sum,,,"]
)
def test_a_row_of_totals_is_no_line(tmp_path, last):
    rows = [f"a,10,1000,{y},1010,{y}" for y in (1000, 1002, 1003)]
    (tmp_path / "a.csv").write_text("\n".join(["name,count,x1,y1,x2,y2", *rows, last]))
    summary = ug.clean(tmp_path / "a.csv").summary
    assert (summary["length_m"], summary["input"]) == (30, {"rows": 4, "used": 3, "totals": 1})


def test_a_mark_that_may_part_thousands_is_named(tmp_path):
    (tmp_path / "a.csv").write_text("people;x1;y1;x2;y2\n980;0;0;9;9\n1.200;0;0;5;9\n")
    assert "people is 1.200" in ug.clean(tmp_path / "a.csv").summary["warnings"][0]


@pytest.mark.parametrize("ending", ["shp", "csv", "mif"])
@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp1251", "улица Садовая, Невский проспект, Набережная"),
        ("koi8-r", "улица Садовая, Невский проспект, Набережная"),
        ("cp866", "улица Садовая, Невский проспект, Набережная"),
        ("cp932", "中央通り, さくら通り, 青山通り"),
        ("cp932", "国道一号線, 駅前商店街, 市道第五号"),
        ("euc-jp", "中央通り, さくら通り, 青山通り"),
        ("cp932", "ケヤキロード, ポプラストリート, サンロード"),
        ("cp950", "中山北路, 忠孝東路, 重慶南路"),
        ("cp949", "세종대로, 을지로, 중앙로"),
        ("gbk", "人民路, 中山北路, 解放大道"),
        ("cp1252", "Große Straße, Allée, Åsgatan"),
    ],
)
def test_undeclared_code_pages(tmp_path, ending, encoding, names):
    path, rows = tmp_path / f"a.{ending}", CROSS.assign(name=names.split(", "))
    if ending == "csv":
        rows.to_wkt().to_csv(path, encoding=encoding)
    else:
        rows.assign(name=[letter * 40 for letter in "QWZ"]).to_file(path)
        path.with_suffix(".cpg").unlink(missing_ok=True)
        table = path.with_suffix({"shp": ".dbf", "mif": ".mid"}[ending])
        for letter, name in zip(b"QWZ", rows.name, strict=True):
            stored = name.encode(encoding).ljust(40 * (ending == "shp"))
            table.write_bytes(table.read_bytes().replace(bytes([letter]) * 40, stored))
    result = ug.syntax(path)
    assert result.axial.name.tolist() == rows.name.tolist()
    assert "does not say which encoding" in result.summary["warnings"][0]


def test_graphml_that_declares_entities_is_refused(tmp_path):
    path = tmp_path / "streets.graphml"
    path.write_text('<!DOCTYPE graphml [<!ENTITY a "b">]><graphml>&a;</graphml>')
    with pytest.raises(ug.InputError, match="declares XML entities"):
        ug.clean(path)
