"""Lines that pass over each other stay apart, however the map says so."""

import re

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

import urbanmorph_gis as ug
from tests.support import CRS, ORIGIN, disguised, grid, lines

# A road, and a bridge over it, both cut where they cross. The bridge's north end comes down to a street.
CUT = (
    [(0, 100), (100, 100)],
    [(100, 100), (200, 100)],
    [(100, 0), (100, 100)],
    [(100, 100), (100, 200)],
    [(0, 200), (100, 200), (200, 200)],
)
SPELLINGS = {
    "OpenStreetMap": {"bridge": [None, None, "viaduct", "yes", "no"]},
    "OpenStreetMap, layer": {"layer": [None, "", "1", "1;2", "0"]},
    "OpenStreetMap, level": {"level": ["-1", "-1", None, None, None]},
    "OpenStreetMap, tunnel": {"tunnel": ["yes", "['yes', 'culvert']", "building_passage", None, None]},
    "GDAL": {"other_tags": [None, '"lit"=>"no"', '"bridge"=>"yes"', '"lit"=>"no","bridge"=>"yes"', None]},
    "Geofabrik": {"bridge": list("FFTTF"), "tunnel": list("FFFFF"), "layer": [0, 0, 1, 1, 0]},
    "Geofabrik, old": {"BRIDGE": [0, 0, 1, 1, 0]},
    "booleans": {"tunnel": [True, True, False, False, False]},
    "BD TOPO": {"position_par_rapport_au_sol": ["0", "Gué ou radier", "1", "1", "0"]},
    "BD TOPO, shapefile": {"POS_SOL": [-1, -1, 0, 0, 0]},
    "BD TOPO 2": {"FRANCHISST": ["NC", "NC", "Pont", "Pont", "NC"]},
    "OS Open Roads": {"structure": ["Road In Tunnel", "Road In Tunnel", None, None, None]},
    "OS OpenMap": {"DRAWLEVEL": ["0", "0", "1", "1", "0"]},
    "OS Highways": {"startGradeSeparation": [0, 0, 0, 1, 0], "endGradeSeparation": [0, 0, 1, 0, 0]},
    "OS Highways, shapefile": {"startGrade": [0, 0, 0, 1, 0], "endGradeSe": [0, 0, 1, 0, 0]},
}


def junctions(result):
    return sorted(result.nodes.degree[result.nodes.degree > 2]), result.summary["components"]


@pytest.mark.parametrize("fields", SPELLINGS.values(), ids=SPELLINGS)
def test_a_bridge_cut_at_the_crossing_passes_over_and_its_end_still_joins(fields):
    found = ug.clean(lines(*CUT, **fields))
    assert junctions(found) == ([3], 2)
    assert found.summary["length_m"] == pytest.approx(600)
    assert found.summary["unjoined_crossings"] == found.summary["problems"]["parted"] == 1
    (warning,) = found.summary["warnings"]
    assert found.summary["levels"] in warning
    assert "other_tags" in fields or any(name in warning for name in fields)
    assert junctions(ug.clean(found.edges[["geometry"]])) == ([3], 2)
    assert junctions(ug.clean(lines(*CUT, **fields), levels="none")) == ([3, 4], 1)
    assert (
        ug.angular(lines(*CUT[:4], **{k: v[:4] for k, v in fields.items()}), keep_segments=True).summary[
            "components"
        ]
        == 2
    )


@pytest.mark.parametrize(
    "fields",
    [
        {"layer": ["roads", "roads", "1", "1", "paths"]},
        {"level": [1, 1, 2, 2, 3]},
        {"Layer": ["0", "0", "1", "1", "0"], "EntityHandle": list("ABCDE")},
        {"bridge": list("FFTFF")},
        {"bridge": list("FTFTF")},
    ],
    ids=["names", "classes of road", "CAD layers", "a bridge's end", "two bridges' ends"],
)
def test_what_parts_nothing(fields):
    assert junctions(ug.clean(lines(*CUT, **fields))) == ([3, 4], 1)


def with_heights(*paths, crs=CRS):
    return gpd.GeoDataFrame(
        geometry=[shapely.LineString(np.add(path, [*ORIGIN, 0])) for path in paths], crs=crs
    )


@pytest.mark.parametrize("crs", [CRS, 4326, 3857])
@pytest.mark.parametrize(("ground", "deck", "parts"), [(0, 8, 2), (120, 114, 2), (40, 41, 1), (40, -1000, 1)])
def test_heights(ground, deck, parts, crs):
    drawn = with_heights(
        [(0, 100, ground), (100, 100, ground), (200, 100, ground)],
        [(100, 0, ground), (100, 100, deck), (100, 200, ground)],
    )
    assert ug.clean(drawn.to_crs(crs)).summary["components"] == parts


def test_a_line_drawn_without_heights_is_no_tunnel():
    town = [
        np.column_stack([shapely.get_coordinates(line) - ORIGIN, np.full(4, 30.0)])
        for line in grid().geometry
    ]
    town[1][:, 2] = 0
    assert "parted" not in ug.clean(with_heights(*town)).summary["problems"]


def test_joining_crossings_spares_bridges_and_lands_their_ends():
    drawn = lines(
        [(0, 100), (200, 100)],
        [(100, 0), (100, 200)],
        [(0, 200), (200, 200)],
        [(50, 50), (50, 150)],
        bridge=list("FTFF"),
    )
    found = ug.clean(drawn, crossings="join")
    assert junctions(found) == ([3, 4], 2)
    assert "bridge" in found.summary["warnings"][0]


def test_a_map_that_draws_its_bridges_means_its_shared_vertices_unless_told():
    flyovers = lines(*[[(x, 90), (x, 110)] for x in range(10, 70, 10)], bridge=["yes"] * 6)
    drawn = pd.concat([lines(*CUT, bridge=list("FFTTF")), flyovers])
    found = ug.clean(drawn)
    assert junctions(found)[0] == [3, 4]
    (advice,) = re.findall(r'`levels="(\S+)"`\.$', "\n".join(found.summary["warnings"]))
    assert junctions(ug.clean(drawn, levels=advice))[0] == [3]


def test_any_field_can_be_named():
    drawn = lines(*CUT, ebene=[0, 0, 1, 1, 0], bruecke=[None, None, "ja", "ja", None], same=[2] * 5)
    assert (
        junctions(ug.clean(drawn, levels="Ebene")) == junctions(ug.clean(drawn, levels="bruecke")) == ([3], 2)
    )
    with pytest.raises(ug.InputError, match="every line is on one level"):
        ug.clean(drawn, levels="same")


def test_three_levels_and_a_junction_under_a_bridge():
    tips = [(100 * np.cos(turn), 100 * np.sin(turn)) for turn in np.arange(8) * np.pi / 4]
    star = lines(*[[(0, 0), tip] for tip in tips], layer=[0, 1, 0, -1] * 2)
    for seed in range(3):
        assert junctions(ug.clean(disguised(star, seed, angle=50 * seed))) == ([4], 3)


def test_a_town_cut_at_every_crossing_gets_its_bridges_back(reference):
    ways = gpd.read_file(reference / "massy/commune_streets.gpkg")
    whole, cut = ug.clean(ways), ug.clean(ways, crossings="join", levels="none")
    back = ug.clean(cut.edges[["bridge", "tunnel", "geometry"]])
    assert cut.summary["unjoined_crossings"] == 0
    assert back.summary["unjoined_crossings"] == whole.summary["unjoined_crossings"] > 10
    assert junctions(back) == junctions(whole)
