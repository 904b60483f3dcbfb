"""Files as people save them give the clean file's result, or a message with cause and remedy."""

import datetime
import json
import zipfile

import geopandas as gpd
import pandas as pd
import pytest
import shapely

import urbanmorph_gis as ug
from tests.support import CRS, lines, placed
from urbanmorph_gis.io import tables

NAMES = ["Rue de l'Église", "Töölöntie"]
TEE = lines([(0, 0), (100, 0)], [(40, 0), (40, 50)], name=NAMES)


def assert_is_the_tee(source, names=NAMES, **options):
    result = ug.clean(source, **options)
    assert result.edges.length_m.tolist() == pytest.approx([40, 60, 50], rel=1e-3)
    if names:
        assert result.edges.name.tolist() == [names[0], *names]
    return result


def warnings_of(result):
    return " ".join(result.summary["warnings"])


@pytest.fixture
def shapefile(tmp_path):
    path = tmp_path / "vieille ville é" / "rués 1.shp"
    path.parent.mkdir()
    TEE.to_file(path)
    return path


def test_upper_case_extensions(shapefile):
    for part in list(shapefile.parent.iterdir()):
        part.rename(part.with_suffix(part.suffix.upper()))
    assert assert_is_the_tee(shapefile.with_suffix(".SHP")).edges.crs == CRS


def test_a_zip_with_folders_and_other_layers(shapefile, tmp_path):
    placed([shapely.box(0, 0, 9, 9)]).to_file(shapefile.with_name("houses.shp"))
    with zipfile.ZipFile(tmp_path / "town.zip", "w") as archive:
        for part in shapefile.parent.iterdir():
            archive.write(part, f"data/{part.name}")
            archive.writestr(f"__MACOSX/data/._{part.name}", "")
    assert_is_the_tee(tmp_path / "town.zip")


def test_a_missing_index_is_rebuilt_away_from_the_input(shapefile):
    shapefile.with_suffix(".shx").unlink()
    assert_is_the_tee(shapefile)
    assert not shapefile.with_suffix(".shx").exists()


@pytest.mark.parametrize(("part", "names", "warning"), [(".dbf", None, "no .dbf"), (".prj", NAMES, "`crs`")])
def test_other_missing_parts_are_named(shapefile, part, names, warning):
    shapefile.with_suffix(part).unlink()
    assert warning in warnings_of(assert_is_the_tee(shapefile, names))


@pytest.mark.parametrize("declared", [True, False])
@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("utf-8", NAMES),
        ("latin1", NAMES),
        ("cp1252", ["Rue du Cœur", "Allée"]),
        ("gbk", ["长安街", "王府井大街"]),
    ],
)
def test_shapefile_encodings(tmp_path, encoding, names, declared):
    TEE.assign(name=names).to_file(tmp_path / "a.shp", encoding=encoding)
    if not declared:
        (tmp_path / "a.cpg").unlink()
    guessed = not declared and encoding != "utf-8"
    assert ("`encoding`" in warnings_of(assert_is_the_tee(tmp_path / "a.shp", names))) == guessed
    assert warnings_of(assert_is_the_tee(tmp_path / "a.shp", names, encoding=encoding)) == ""


def test_a_wrong_claim_of_utf8_is_refused(tmp_path):
    TEE.to_file(tmp_path / "a.shp", encoding="cp1252")
    (tmp_path / "a.cpg").write_text("UTF-8")
    with pytest.raises(ug.InputError, match="`encoding`"):
        ug.clean(tmp_path / "a.shp")


@pytest.mark.parametrize("share", [0.3, 0.97])
@pytest.mark.parametrize(
    "name", ["a.shp", "a.dbf", "a.shx", "a.gpkg", "a.geojson", "a.fgb", "a.parquet", "a.mif"]
)
def test_a_truncated_file_is_refused(tmp_path, name, share):
    town, cut = gpd.read_file(ug.sample_path()).drop(columns="name"), tmp_path / name
    source = cut.with_suffix(".shp") if cut.suffix in (".dbf", ".shx") else cut
    town.to_parquet(source) if cut.suffix == ".parquet" else town.to_file(source)
    cut.write_bytes(cut.read_bytes()[: int(cut.stat().st_size * share)])
    with pytest.raises(ug.InputError, match=r"(?s)a\.\w+.*cut short"):
        ug.clean(source)


@pytest.mark.parametrize("suffix", ["mif", "tab"])
def test_mapinfo(tmp_path, suffix):
    TEE.to_file(tmp_path / f"a.{suffix}", encoding="cp1252")
    assert_is_the_tee(tmp_path / f"a.{suffix}")


def test_dxf(tmp_path):
    TEE[["geometry"]].to_file(tmp_path / "a.dxf")
    assert_is_the_tee(tmp_path / "a.dxf", None, crs=CRS)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    "text",
    [
        'name,WKT\n{0},"LINESTRING (0 0, 100 0)"\n{1},"LINESTRING (40 0, 40 50)"\n',
        "name,x1,y1,x2,y2\n{0},0,0,100,0\n{1},40,0,40,50",
        "sep=;\r\nname; X1; Y1; X2; Y2;\r\n{0};0,5;0;100,5;0;\r\n;;;;;\r\n{1};40,5;0;40,5;50,0;\r\n",
        "A title\n\nname\tgeometry\n{0}\tLINESTRING (0 0, 100 0)\n{1}\tLINESTRING (40 0, 40 50)\n",
    ],
)
def test_csv(tmp_path, text, encoding):
    (tmp_path / "a.csv").write_bytes(text.format(*NAMES).encode(encoding))
    assert_is_the_tee(tmp_path / "a.csv", crs="none")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a,b\n1,2\n", "no geometry columns"),
        ("x1,y1,x2,y2\n0,0,1,1\n0,zero,1,1\n", "line 3: y1 is 'zero'"),
        ('x1,y1,x2,y2\n"1,250",0,1,1\n', "could mark thousands"),
        ("x1;y1;x2;y2\n1.250,5;0;1;1\n", "no thousands separator"),
        ("id,wkt\n1,LINESTRING (0 0, 1 1)\n", "line 2: more values"),
        ("wkt\nLINESTRING (0 0, 1 1)\nLINESTRING (0 0, 1", "line 3: wkt is"),
        ("x1,y1,x2,y2\n0,0,9,9\n0,0,1", "line 3"),
    ],
)
def test_csv_faults_name_the_line(tmp_path, text, message):
    (tmp_path / "a.csv").write_text(text)
    with pytest.raises(ug.InputError, match=message):
        ug.clean(tmp_path / "a.csv")


def test_csv_codes_keep_their_zeros(tmp_path):
    (tmp_path / "a.csv").write_text("code;lanes;width;x1;y1;x2;y2\n007;2;3,5;0;0;9;9\n")
    assert ug.clean(tmp_path / "a.csv").edges.iloc[0, :3].tolist() == ["007", 2, 3.5]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_geojson_encodings(tmp_path, encoding):
    text = json.dumps(json.loads(TEE.to_crs(4326).to_json()), ensure_ascii=False)
    (tmp_path / "a.geojson").write_bytes(text.encode(encoding))
    assert_is_the_tee(tmp_path / "a.geojson")


def test_curves_are_measured_along_the_arc(tmp_path):
    (tmp_path / "a.csv").write_text('id,wkt\n1,"CIRCULARSTRING (0 0, 100 100, 200 0)"\n')
    assert ug.clean(tmp_path / "a.csv").summary["length_m"] == pytest.approx(314.16, rel=1e-3)


def test_every_row_of_a_mixed_layer_is_accounted_for():
    line, point = shapely.LineString([(0, 0), (9, 0)]), shapely.Point(1, 1)
    pair = shapely.MultiLineString([[(0, 5), (9, 5)], [(0, 9), (9, 9)]])
    mixed = shapely.GeometryCollection([point, shapely.MultiLineString([[(0, 20), (9, 20)]])])
    result = ug.clean(placed([None, line, point, pair, shapely.LineString(), mixed]))
    assert result.edges.source_row.tolist() == [1, 3, 3, 5]
    assert result.summary["input"] == {
        "rows": 6,
        "used": 3,
        "no_geometry": 2,
        "other_geometry": 2,
        "multi_part": 1,
    }
    assert result.problems.source_row.tolist() == [0, 2, 3, 4, 5]


@pytest.mark.parametrize(
    ("layer", "message"),
    [(placed([shapely.box(0, 0, 9, 9)]), "only polygons.*`axial`"), (TEE.iloc[:0], "no lines")],
)
def test_a_layer_without_lines(layer, message):
    with pytest.raises(ug.InputError, match=message):
        ug.streets(layer)


def test_choosing_a_layer(tmp_path):
    path = tmp_path / "a.gpkg"
    placed([shapely.Point(0, 0)]).to_file(path, layer="wells")
    TEE.to_file(path, layer="roads")
    assert_is_the_tee(path)
    TEE.iloc[:1].to_file(path, layer="rails")
    with pytest.raises(ug.InputError, match=r'several layers.*roads, rails.*`layer="roads"`'):
        ug.clean(path)
    assert_is_the_tee(path, layer="roads")
    assert_is_the_tee(f"{path}|layername=roads")


def test_field_types_survive_a_round_trip(tmp_path):
    fields = {
        "lanes": pd.array([None, 2], dtype="Int32"),
        "osm": pd.array([2**60 + 1, None], dtype="Int64"),
        "lit": pd.array([True, None], dtype="boolean"),
        "opened": [datetime.date(1999, 1, 2), None],
    }
    ug.clean(TEE.assign(**fields)).write(tmp_path / "a.gpkg")
    edges = ug.clean(tmp_path / "a.gpkg").edges
    assert edges[list(fields)].iloc[0].tolist()[1:] == [2**60 + 1, True, datetime.date(1999, 1, 2)]
    assert edges.lanes.dtype == "Int32"


def test_too_many_features_are_refused(shapefile, monkeypatch):
    monkeypatch.setattr(tables, "MOST_FEATURES", 1)
    with pytest.raises(ug.LimitError, match="2 features; the limit is 1"):
        ug.clean(shapefile)


def test_the_input_is_not_changed():
    given = TEE.set_index(pd.Index(["b", "b"])).rename_geometry("shape")
    before = given.copy()
    assert_is_the_tee(given, crs="none")
    assert given.equals(before)
    assert given.crs == CRS


@pytest.mark.parametrize("name", ["!new/town.shp", "wow!.gpkg", "a;b.shp", "a;b.fgb", "a!b.geojson"])
def test_marks_in_paths_that_pyogrio_takes_for_addresses(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    written = ug.clean(TEE).write(name)
    assert sorted(path for path in tmp_path.rglob("*") if path.is_file()) == sorted(written)
    assert_is_the_tee(name)


@pytest.mark.parametrize(
    ("text", "encoding", "declared", "given"),
    [
        ("l\u2019Église", "cp1252", "ANSI 1252", None),
        ("Église", "cp850", "OEM 850", None),
        ("北京", "gbk", "ANSI 936", None),
        ("Église", "utf-8", "System", None),
        ("서울", "euc-kr", "", "euc-kr"),
        ("Église", "mac-roman", "", "mac-roman"),
    ],
)
def test_other_names_of_encodings(shapefile, text, encoding, declared, given):
    TEE.assign(name="Q" * 20).to_file(shapefile)
    table = shapefile.with_suffix(".dbf")
    table.write_bytes(table.read_bytes().replace(b"Q" * 20, text.encode(encoding).ljust(20)))
    shapefile.with_suffix(".cpg").write_text(declared)
    assert_is_the_tee(shapefile, [text, text], encoding=given)


def test_utf8_text_under_another_code_page_is_doubted(shapefile):
    shapefile.with_suffix(".cpg").write_text("1252")
    assert '`encoding="utf-8"`' in warnings_of(ug.clean(shapefile))


def test_a_geoparquet_keeps_its_named_index_and_second_geometry(tmp_path):
    TEE.assign(middle=TEE.centroid).set_index("name").to_parquet(tmp_path / "tee.parquet")
    assert_is_the_tee(tmp_path / "tee.parquet").write(tmp_path / "out.gpkg")
    assert gpd.read_file(tmp_path / "out.gpkg", layer="edges").middle[0] == TEE.centroid[0].wkt


def test_a_geojson_sequence_cut_short(tmp_path):
    path = tmp_path / "tee.geojsonl"
    TEE.to_crs(4326).to_file(path, driver="GeoJSONSeq")
    assert_is_the_tee(path)
    path.write_bytes(path.read_bytes()[:-20])
    with pytest.raises(ug.InputError, match="cut short"):
        ug.clean(path)


def test_a_second_input_without_a_crs_is_not_said_to_claim_one():
    zones = placed([shapely.box(0, 0, 90, 90)]).set_crs(None, allow_override=True)
    with pytest.raises(ug.InputError, match=r"has no CRS.*Save it with its CRS"):
        ug.netgram(TEE.to_crs(4326), zones=zones)


@pytest.mark.parametrize("missing", [-3.4e38, -1.7e308])
def test_the_largest_float_is_no_coordinate(missing):
    result = assert_is_the_tee(pd.concat([TEE, lines([(0, 0), (missing, missing)], name=["stray"])]))
    assert result.summary["input"]["bad_coordinates"] == 1
