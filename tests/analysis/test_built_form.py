import geopandas as gpd
import momepy
import numpy as np

import urbanmorph_gis as ug
from urbanmorph_gis.analysis import built_form


def test_the_measures_equal_momepys():
    buildings = gpd.read_file(ug.sample_path("buildings.shp")).geometry[:150]
    ours = built_form.shape_measures(buildings.to_numpy())
    np.testing.assert_allclose(ours["compactness"], momepy.circular_compactness(buildings))
    np.testing.assert_allclose(ours["elongation"], momepy.elongation(buildings), 1e-6)
    walls = momepy.shared_walls(buildings, strict=False, tolerance=0.05) / buildings.length
    assert walls.gt(0).sum() > 20
    np.testing.assert_allclose(built_form.shared_wall_shares(buildings.to_numpy(), 0.05), walls, atol=1e-7)
