"""--where gives what a file of only those rows gives."""

import numpy as np
import pandas as pd
import pytest
import shapely

import urbanmorph_gis as ug
from tests.support import grid, placed, random_town
from urbanmorph_gis.toolkit.catalogue import descriptions

TOWN = grid().assign(
    Kind=["road", "path", "road", "Road ", "road", None, "a, b", "road"],
    lanes=pd.array([1, 2, None, 2, 4, 1, 1, 2], dtype="Int64"),
    width=np.array([3.3, 5, 5, 5, 5, 5, 5, np.nan], dtype="float32"),
    lit=[True, False] * 4,
    **{"post-code": ["01", "1"] * 4},
)


@pytest.mark.parametrize(
    ("where", "rows"),
    [
        ("Kind=road", [0, 2, 4, 7]),
        ("kind = PATH", [1]),
        ("kind=path,Road", [1, 3]),
        ("kind != road", [1, 3, 5, 6]),
        ("kind=NULL", [5]),
        ("kind=", [5]),
        ("kind!=road,null", [1, 3, 6]),
        ('kind="a, b",path', [1, 6]),
        ("\"kind\" == 'path'", [1]),
        ("lanes=2.0,4", [1, 3, 4, 7]),
        ("lanes!=1,2", [2, 4]),
        ("width=3.3,NULL", [0, 7]),
        ("lit=yes", [0, 2, 4, 6]),
        ("post-code=01", [0, 2, 4, 6]),
        (["kind=road", "lanes!=4"], [0, 2, 7]),
        ({"lanes": [4, None]}, [2, 4]),
        ({"lanes": 4}, [4]),
    ],
)
def test_rows_are_chosen_counted_and_keep_their_numbers(where, rows):
    result = ug.clean(TOWN, where=where)
    assert sorted(set(result.edges.source_row)) == rows
    assert result.summary["input"] == {"rows": 8, "used": len(rows), "not_chosen": 8 - len(rows)}


@pytest.mark.parametrize(
    ("where", "message"),
    [
        ("class=road", "no field 'class'.*Kind, lanes"),
        ("lanes>=2", "FIELD=A,B or FIELD!=A,B"),
        ("kind=street", r"no row whose Kind is 'street'.*road \(4\)"),
        ("lanes=two", "no row whose lanes is 'two'"),
        (["kind=path", "lanes=4"], "leaves none of the 8 rows"),
    ],
)
def test_a_choice_of_nothing_is_refused(where, message):
    with pytest.raises(ug.InputError, match=message):
        ug.clean(TOWN, where=where)


@pytest.mark.parametrize("where", ["kind=road,raod", "kind!=raod"])
def test_a_value_that_matches_nothing_is_named(where):
    assert "no row whose Kind is 'raod'" in ug.clean(TOWN, where=where).summary["warnings"][0]


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("tool", [ug.clean, ug.streets, ug.angular])
def test_it_equals_a_file_of_those_rows(tool, seed):
    town = random_town(seed)
    town["k"], town["row"] = np.random.default_rng(seed).integers(0, 4, len(town)), range(len(town))
    chosen, cut = tool(town, where="k!=0"), tool(town[town.k != 0])
    assert chosen.summary["length_m"] == cut.summary["length_m"]
    numbered = [layer for layer in chosen.layers.values() if {"row", "source_row"} <= set(layer)]
    assert numbered
    assert all(layer.source_row.tolist() == layer.row.tolist() for layer in numbered)


def test_problems_name_the_input_row():
    town = TOWN.copy()
    town.loc[7, "geometry"] = None
    assert 7 in ug.clean(town, where="kind=road").problems.source_row.tolist()


def test_a_tool_that_returns_its_rows_returns_the_chosen_ones_on_their_index():
    result = ug.syntax(TOWN, where="kind=road")
    assert result.axial.connectivity.to_dict() == {0: 2, 2: 2, 4: 2, 7: 2}
    assert result.summary["warnings"] == []


def test_the_shell_repeats_it(command, tmp_path):
    TOWN.to_file(tmp_path / "a.gpkg")
    ran = command("streets", tmp_path / "a.gpkg", "--where", "kind=road", "--where", "lanes!=4", "--json")
    assert ran.summary["length_m"] == pytest.approx(900)


def test_generators_choose_from_their_first_layer():
    grown = ug.grow_streets(streets=TOWN, where="kind=road", settlements=1).streets
    assert grown[grown.step == 0].length.sum() == pytest.approx(1200)
    houses = placed([shapely.box(x, 0, x + 20, 20) for x in (0, 50, 100)], use=["home", "shed", "home"])
    chosen = ug.grow_diffusion(buildings=houses, where="use=home", steps=2)
    cut = ug.grow_diffusion(buildings=houses[::2], steps=2)
    assert np.array_equal(chosen.raster.bands, cut.raster.bands, equal_nan=True)
    with pytest.raises(ug.InputError, match="no vector layer"):
        ug.grow_diffusion(where="use=home")


def test_accents_match_however_they_are_composed():
    town = TOWN.assign(name=["Alle\u0301e", "Rue"] * 4)
    assert ug.clean(town, where="name=Allée").summary["input"]["used"] == 4


@pytest.mark.parametrize(
    ("run", "key"),
    [
        (lambda **how: ug.compare({"a": TOWN, "b": TOWN}, no_axial=True, **how), "b"),
        (lambda **how: ug.grow_buildings(streets=TOWN, count=1, no_axial=True, **how), "streets"),
        (lambda **how: ug.grow_diffusion(streets=TOWN, steps=1, **how), "streets"),
        (lambda **how: ug.grow_district(streets=TOWN, steps=1, **how), "streets"),
    ],
)
def test_tools_of_several_inputs_count_the_rows_of_each(run, key):
    assert run(where="kind=road").summary["input"][key] == {"rows": 8, "used": 4, "not_chosen": 4}


@pytest.mark.parametrize("ending", ["shp", "geojson", "fgb", "mif", "tab", "gml", "kml", "sqlite", "gdb"])
def test_in_every_format(tmp_path, ending):
    grid().assign(kind=list("aabbbbbb"), lanes=[1, 2] * 4).to_file(tmp_path / f"a.{ending}")
    summary = ug.clean(tmp_path / f"a.{ending}", where=["kind=b", "lanes=2"]).summary
    assert (summary["length_m"], summary["input"]["not_chosen"]) == (pytest.approx(900, rel=1e-3), 5)


def test_every_tool_that_reads_a_layer_has_it():
    for tool in descriptions().values():
        if any(parameter.kind in ("vector", "map", "maps") for parameter in tool.parameters):
            assert {"where", "units"} <= {parameter.name for parameter in tool.parameters}, tool.name
