import geopandas as gpd
import numpy as np
import pytest
import shapely

import urbanmorph_gis as ug
from tests.oracles.depthmapx_sight import (
    GRIDS,
    ISOVIST,
    STARTS,
    agreement,
    both_graphs,
    both_isovists,
    their_cells,
)

# The least rank correlation and the greatest median error of what cannot agree at every cell.
LOOSER = {
    "through_vision": (0.999, 0.03),
    "angular_mean_depth": (0.999, 1e-3),
    "angular_step_depth": (0.999, 1e-5),
}


@pytest.mark.parametrize(("plan", "cell"), [grid for grid in GRIDS if grid != ("rouen", 6)])
def test_cells_links_and_measures(reference, plan, cell):
    ours, theirs = both_graphs(reference / "visibility", plan, cell)
    np.testing.assert_allclose(ours.get_coordinates(), theirs[["x", "y"]], atol=1e-9)
    assert ours.connectivity.tolist() == theirs.connectivity.tolist()
    found = agreement(ours, theirs)
    assert len(found) == len(theirs.columns) - 2
    for name, row in found.iterrows():
        if name in LOOSER:
            assert row["rank"] > LOOSER[name][0] and row["median"] < LOOSER[name][1], name
        else:
            assert row.close >= (0.99 if name in ISOVIST.values() else 1), name


@pytest.mark.parametrize("plan", STARTS)
def test_isovists(reference, plan):
    ours, theirs = both_isovists(reference / "visibility", plan)
    # At two points of the gallery, depthmapX leaves out space that is in sight.
    sound = theirs.index.difference([120, 169] if plan == "gallery" else [])
    assert agreement(ours.loc[sound], theirs.loc[sound]).close.tolist() == [1] * 8
    outlines = shapely.make_valid(shapely.from_wkt(theirs.wkt[sound]))
    assert ours.is_valid.all()
    assert (
        shapely.area(shapely.symmetric_difference(ours.geometry[sound], outlines)) < 1e-5 * ours.area[sound]
    ).all()


@pytest.mark.parametrize("form", ["solids", "walls", "millimetres", "far from the origin"])
def test_sight_lines_graze_the_same_corners_however_the_plan_is_given(reference, form):
    space = gpd.read_file(reference / "visibility/gallery.gpkg").geometry
    start, frame = np.array(STARTS["gallery"]), space.envelope.buffer(1, join_style="mitre")
    source, options = {
        "solids": (frame.difference(space), {"boundary": frame, "gap": 0, "start": start}),
        "walls": (space.boundary, {"gap": 0, "start": start}),
        "millimetres": (space.scale(1000, 1000, origin=(0, 0)), {"polygons": "open", "units": "mm"}),
        "far from the origin": (space.translate(500_000, 5_000_000), {"polygons": "open"}),
    }[form]
    ours = ug.visibility(source, cell=0.04, radii=[1], crs="none", **options).cells
    theirs = their_cells(reference / "visibility", "gallery", 0.04)
    assert ours.connectivity.tolist() == theirs.Connectivity.tolist()
