import numpy as np
import pytest

from tests.analysis.syntax.maps import sticks
from tests.support import AWKWARD, random_town
from urbanmorph_gis.analysis.syntax.radii import parse_radii
from urbanmorph_gis.maps.axial import AxialOptions, read_axial
from urbanmorph_gis.maps.segments import street_segments
from urbanmorph_gis.maps.streets import StreetOptions, read_streets
from urbanmorph_gis.report.page import render
from urbanmorph_gis.report.syntax import angular_section, syntax_section
from urbanmorph_gis.results.segments import segment_analysis
from urbanmorph_gis.results.syntax import axial_analysis
from urbanmorph_gis.toolkit.signatures import defaults


def angular(streets, radii=("n", 800), **options):
    segments = street_segments(read_streets(streets, defaults(StreetOptions)))
    return segment_analysis(segments, parse_radii(radii, steps=False), **options)


def test_the_most_integrated_line_is_red_the_least_blue_and_islands_grey():
    result = axial_analysis(read_axial(sticks(0, 60), defaults(AxialOptions)), parse_radii("n", steps=True))
    section = syntax_section(result)
    drawn = section.pictures[0].figure.axes[0].collections[0]
    values, colours = drawn.get_array(), drawn.to_rgba(drawn.get_array())
    assert np.argmax(colours[values.argmax(), :3]) == 0
    assert np.argmax(colours[values.argmin(), :3]) == 2
    assert values.mask.sum() == (result.columns["component"] > 0).sum() > 0
    assert render("Town", [section]).count("<img") == 3


@pytest.mark.parametrize(("no_choice", "maps"), [(False, 4), (True, 2)])
def test_angular_maps_for_each_radius(no_choice, maps):
    result = angular(random_town(0), radii=["n", 400], choice=not no_choice, sample=20)
    section = angular_section(result)
    assert len(section.pictures) == maps
    assert "estimated from 20 origins" in section.text


def test_a_map_with_nothing_to_measure_has_no_pictures():
    result = angular(AWKWARD["one line"])
    section = angular_section(result)
    assert not section.pictures
    assert "n/a" in render("Town", [section])
