import pytest

import urbanmorph_gis as ug
from tests.support import lines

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
