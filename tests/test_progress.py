import pytest

import urbanmorph_gis as ug


def test_a_warning_points_at_the_callers_line_and_is_in_the_summary():
    with pytest.warns(ug.UrbanmorphWarning) as caught:
        result = ug.netgram(ug.sample_path())
    assert [(warning.filename, str(warning.message)) for warning in caught] == [
        (__file__, message) for message in result.summary["warnings"]
    ]


def test_so_does_one_from_a_value_that_is_worked_out_when_first_needed():
    streets, homes = ug.sample_path(), ug.sample_path("buildings.shp")
    with pytest.warns(ug.UrbanmorphWarning) as caught:
        ug.impact(streets, add=ug.sample_path("sketch.shp"), to=homes, origins=homes, radii=[100])
    assert {warning.filename for warning in caught} == {__file__}
