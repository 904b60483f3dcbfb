import pytest

import urbanmorph_gis as ug


def test_a_warning_points_at_the_callers_line_and_is_in_the_summary():
    with pytest.warns(ug.UrbanmorphWarning) as caught:
        result = ug.netgram(ug.sample_path())
    assert [(warning.filename, str(warning.message)) for warning in caught] == [
        (__file__, message) for message in result.summary["warnings"]
    ]
