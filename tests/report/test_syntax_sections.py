import numpy as np
import pytest

from tests.analysis.syntax.maps import sticks
from tests.support import AWKWARD, random_town
from urbanmorph_gis.analysis.syntax.radii import parse_radii
from urbanmorph_gis.maps.axial import AxialOptions, read_axial
from urbanmorph_gis.maps.segments import street_segments
from urbanmorph_gis.maps.streets import StreetOptions, read_streets
from urbanmorph_gis.report.page import render
from urbanmorph_gis.report.syntax import angular_section, angular_themes, syntax_themes
from urbanmorph_gis.results.segments import segment_analysis
from urbanmorph_gis.results.syntax import axial_analysis
from urbanmorph_gis.toolkit.signatures import defaults


def angular(streets, radii=("n", 800), **options):
    segments = street_segments(read_streets(streets, defaults(StreetOptions)))
    return segment_analysis(segments, parse_radii(radii, steps=False), **options)


def test_islands_get_no_colour():
    result = axial_analysis(read_axial(sticks(0, 60), defaults(AxialOptions)), parse_radii("n", steps=True))
    island = result.columns["component"] > 0
    assert island.any() and all((np.isnan(theme.values) == island).all() for theme in syntax_themes(result))


@pytest.mark.parametrize(("no_choice", "themes"), [(False, 4), (True, 2)])
def test_angular_themes_for_each_radius(no_choice, themes):
    result = angular(random_town(0), radii=["n", 400], choice=not no_choice, sample=20)
    assert len(list(angular_themes(result))) == themes
    assert "estimated from 20 origins" in angular_section(result).text


def test_a_map_with_nothing_to_measure_says_so():
    assert "n/a" in render("Town", [angular_section(angular(AWKWARD["one line"]))])
