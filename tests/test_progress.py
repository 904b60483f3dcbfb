import pytest

import urbanmorph_gis as ug
from urbanmorph_gis import progress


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


def test_of_muted_work_only_a_pause_is_explained():
    listener, heard = progress.Listener(), []
    listener.note = listener.warning = heard.append
    with progress.listening(listener), progress.muted(), progress.muted():
        progress.note("a note")
        progress.warn("a warning")
        progress.explain_pause("a pause")
    assert heard == ["a pause"]
