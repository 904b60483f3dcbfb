import numpy as np
import pytest
from scipy.integrate import quad

from tests.oracles.plain_street_growth import exact_integral
from tests.support import grid
from urbanmorph_gis import grow_streets
from urbanmorph_gis.generators.courtat.field import potential, segment_integral
from urbanmorph_gis.generators.linework.index import index_of
from urbanmorph_gis.generators.linework.land import Land, segments_of

OPEN_LAND = Land.of()


@pytest.mark.parametrize(("along", "across"), [(3, 2), (-5, 1), (40, 7), (0, 0.5), (25, 0)])
def test_the_closed_form_is_the_integral(along, across):
    numeric, _ = quad(lambda place: (abs(along - place) + across) ** -0.5, 0, 20, points=[along])
    assert segment_integral(float(along), float(across), 20.0) == pytest.approx(numeric, rel=1e-9)


def test_the_potential_beside_one_segment_worked_by_hand():
    # 9 m from the middle of 32 m: the integral is 2 x 2 x (5 - 3), and the factor 2 / 9 - 1 / 3.
    streets = index_of(np.array([[-16.0, 0, 16, 0]]), 10)
    values = potential(streets, OPEN_LAND.walls(), np.array([[0, 9], [0, 4], [0, 3.99]]), tube=4)
    assert values[:2] == pytest.approx([-8 / 9, 0])
    assert np.isnan(values[2])


@pytest.mark.parametrize(
    ("make", "worst"),
    [
        pytest.param(lambda: grow_streets(settlements=2000).streets, 0.01, id="compact"),
        pytest.param(lambda: grow_streets(settlements=600, sprawl=0.1).streets, 0.01, id="sprawling"),
        pytest.param(lambda: grid(40, 50), 0.015, id="grid"),
    ],
)
def test_the_far_field_is_near_the_exact_sum(make, worst):
    segments, _ = segments_of(make().geometry.to_numpy())
    corners = segments.reshape(-1, 2)
    points = np.random.default_rng(0).uniform(corners.min(axis=0) - 400, corners.max(axis=0) + 400, (400, 2))
    integral, nearest = exact_integral(segments, points)
    exact = np.where(nearest >= 10, (10**0.5 / nearest - nearest**-0.5) * integral, np.nan)
    streets, walls = index_of(segments, 60), OPEN_LAND.walls()
    np.testing.assert_allclose(potential(streets, walls, points, 10, opening=0), exact, rtol=1e-9)
    approximate = potential(streets, walls, points, 10)
    np.testing.assert_allclose(approximate, exact, rtol=worst)
    assert np.nanmax(np.abs(approximate / exact - 1)) > 1e-6
