"""The length of route that gives a pattern the scale of a real town."""

import math

import numpy as np
import shapely

from urbanmorph_gis import progress
from urbanmorph_gis.analysis.streets.manner import Manner, manner_of
from urbanmorph_gis.generators.linework.land import Land
from urbanmorph_gis.generators.marshall.growth import SQUARE, first_route, grow
from urbanmorph_gis.generators.marshall.programs import Program
from urbanmorph_gis.network.cleaning import clean_lines, repaired

ROOMY = SQUARE._replace(least_room=0.5, sharpest=math.radians(60))
"""With this hand, routes do not crowd into the blocks of a town that is built up already."""

_TRIAL_LENGTH = 100.0
_MOST_TRIAL_ROUTES = 500
_CLOSE_FACTOR = 1.25  # in area


def length_like(target: Manner, program: Program, routes: int, seed: int) -> float:
    """Scale a trial on open land to the target: by its median block or, if either has none, its links."""
    routes = min(routes, _MOST_TRIAL_ROUTES)
    first = shapely.linestrings(first_route(routes, _TRIAL_LENGTH).reshape(-1, 2, 2))
    start, rng = clean_lines(first).network, np.random.default_rng(seed)
    with progress.muted():
        grown = grow(
            start,
            np.zeros(1, np.int64),
            program,
            routes - 1,
            Land.of(),
            rng,
            length=_TRIAL_LENGTH,
            hand=ROOMY,
        )
    ours = manner_of(repaired(np.concatenate(grown.joined_to(first)), snap=0.1, crossings="bridge").network)
    if ours.block_area_m2 and target.block_area_m2:
        return float(f"{_TRIAL_LENGTH * math.sqrt(target.block_area_m2 / ours.block_area_m2):.3g}")
    return float(f"{_TRIAL_LENGTH * target.link_length_m / ours.link_length_m:.3g}")


def shortfall(target: Manner, ours: Manner, program: Program, *, held: bool) -> str | None:
    """What to say if a finished map misses the figure that it was scaled to. `held` is for a given length."""
    if program.links and ours.block_area_m2 and target.block_area_m2:
        ratio, limit = ours.block_area_m2 / target.block_area_m2, _CLOSE_FACTOR
        said = f"median block is {ours.block_area_m2:,.0f} m2, against {target.block_area_m2:,.0f}"
    else:
        ratio, limit = ours.link_length_m / target.link_length_m, math.sqrt(_CLOSE_FACTOR)
        said = (
            f"streets run {ours.link_length_m:,.0f} m between junctions, against {target.link_length_m:,.0f}"
        )
    if 1 / limit <= ratio <= limit:
        return None
    remedy = "ask for more --routes" if ratio > 1 else "ask for fewer --routes, or give a wider --boundary"
    return (
        f"The finished map falls short of the town's scale: its {said}. For a closer likeness, "
        f"{'leave out --length' if held else remedy}."
    )
