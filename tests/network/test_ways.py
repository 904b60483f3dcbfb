import pytest
import shapely

import urbanmorph_gis as ug
from tests.support import lines, placed

CLASSES = ["motorway", "primary", "footway", "track_grade2", "['steps', 'residential']", "proposed", None]


def comb(field="highway", classes=CLASSES):
    """Rows end to end."""
    return lines(*[[(100 * at, 0), (100 * at + 100, 0)] for at in range(len(classes))], **{field: classes})


@pytest.mark.parametrize("field", ["highway", "FCLASS", "class"])
@pytest.mark.parametrize(
    ("ways", "rows"), [("streets", [0, 1, 4]), ("walking", [1, 2, 3, 4]), ("all", list(range(7)))]
)
def test_ways_chooses_rows_by_class_and_counts_the_rest(field, ways, rows):
    result = ug.clean(comb(field), ways=ways)
    assert result.edges.source_row.tolist() == rows
    assert result.summary["input"].get("other_ways", 0) == 7 - len(rows)
    assert result.summary["warnings"] == []


def test_ways_follows_where_and_works_on_kept_segments():
    assert ug.clean(comb(), where={"highway!": "motorway"}, ways="streets").edges.source_row.tolist() == [
        1,
        4,
    ]
    assert ug.angular(comb(), ways="walking", keep_segments=True, radii=["n"]).segments.index.tolist() == [
        1,
        2,
        3,
        4,
    ]


def test_only_a_file_full_of_paths_is_warned_of():
    with pytest.warns(ug.UrbanmorphWarning, match="2 of 7 rows are footways"):
        assert ug.clean(comb()).summary["edges"] == 7
    assert ug.clean(comb(classes=["primary"] * 9 + ["path"])).summary["warnings"] == []


def test_a_class_field_of_another_survey_is_not_guessed_at():
    with pytest.raises(ug.InputError, match="no field highway, fclass or class"):
        ug.clean(comb("class", ["A Road", "B Road", "Unknown", "Track"]), ways="streets")


def test_ways_chooses_what_is_rasterised_and_the_streets_of_a_plan():
    ways = lines([(0, 0), (100, 0)], [(50, 0), (50, 80)], highway=["residential", "footway"])
    drawn = ug.rasterise(ways, ways="streets").summary
    assert drawn["open_cells"] == ug.rasterise(ways[:1]).summary["open_cells"]
    assert drawn["input"]["other_ways"] == 1
    blocks = placed([shapely.box(0, 5, 45, 80), shapely.box(55, 5, 100, 80)])
    chosen, alone = ug.axial(blocks, streets=ways, ways="streets"), ug.axial(blocks, streets=ways[:1])
    assert chosen.open_space.area.sum() == alone.open_space.area.sum()
    assert not any("ways" in warning for warning in chosen.summary["warnings"])
    assert ug.axial(blocks, streets=ways).open_space.area.sum() > alone.open_space.area.sum() + 500
