"""Growing, scoring and ranking the options for a site."""

import math

import numpy as np
import pandas as pd
import shapely

from urbanmorph_gis import progress
from urbanmorph_gis.analysis.movement.setting import Setting
from urbanmorph_gis.analysis.streets.character import Character, junction_mix
from urbanmorph_gis.analysis.syntax.segmenting import segments_from_network
from urbanmorph_gis.arrays import Floats
from urbanmorph_gis.errors import InputError
from urbanmorph_gis.experiments.workers import Workers
from urbanmorph_gis.generators.infill.filling import fill
from urbanmorph_gis.generators.infill.ground import Ground
from urbanmorph_gis.generators.infill.through import Through, through_ways
from urbanmorph_gis.generators.infill.tidying import Streets, tidied
from urbanmorph_gis.generators.linework.joining import tips_of
from urbanmorph_gis.generators.linework.plane import TOUCHING
from urbanmorph_gis.kernels import parallel_chunks
from urbanmorph_gis.maps.development import Development

WEIGHTS = {
    "detour": -1.0,
    "site_integration": 1.0,
    "neighbour_integration": 1.0,
    "street_m_per_ha": -1.0,
    "walk_m": -1.0,
    "unlikeness": -2.0,
}
"""What each score counts for in the ranking. A negative one is better if it is low."""

_UNLIKE = 2.0
# One unit of unlikeness is this factor in street length, or in median block.
_LENGTH_FACTOR, _BLOCK_FACTOR = 1.3, 2.0
# Metres of street in all the options. Threads share one interpreter, and past this processes are quicker.
_WORTH_PROCESSES = 400_000
_LABEL = "Growing and scoring options"


def grow_options(
    site: Development, count: int, radius: float, places: Floats | None, seed: int, workers: int | None
) -> tuple[list[Streets], pd.DataFrame, dict[str, float]]:
    """The options, their table and the scores before. Option k is the same however many are grown."""
    ground = site.ground
    with progress.task("Reading the site's setting"):
        setting = Setting.of(segments_from_network(site.town.network)[0], site.outline, radius, places)
        shared = ground, through_ways(ground), setting, seed
        # The first runs alone, to compile the kernels and to fill the caches that the others then only read.
        grown = [_option(shared, 1)]
    if (count - 1) * grown[0][1]["added_m"] > _WORTH_PROCESSES:
        with Workers(_option, shared, count=workers) as pool:
            grown += pool.map(range(2, count + 1), _LABEL)
    else:
        grown += parallel_chunks(lambda at, _: _option(shared, at + 2), count - 1, 1, _LABEL, workers)
    table = _ranked(pd.DataFrame([scores for _, scores in grown]))
    _check(table.iloc[0], ground)
    before = {
        **setting.scores(np.empty(0, object)),
        "street_m_per_ha": 1e4 * ground.kept_m / ground.area.area,
    }
    return [streets for streets, _ in grown], table, before


def _option(
    shared: tuple[Ground, list[Through], Setting, int], number: int
) -> tuple[Streets, dict[str, float]]:
    ground, ways, setting, seed = shared
    with progress.muted():
        streets = tidied(fill(ground, ways, np.random.default_rng([seed, number])), ground)
        return streets, {"option": number, **setting.scores(streets.lines), **_form(streets, ground)}


def _form(streets: Streets, ground: Ground) -> dict[str, float]:
    model, added = ground.character, float(shapely.length(streets.lines).sum())
    density = 1e4 * (added + ground.kept_m) / ground.area.area
    block = float(np.median(shapely.area(streets.faces))) if len(streets.faces) else np.nan
    crossroads, dead_ends = junction_mix(streets.degree)
    cut = ground.entries.points[ground.entries.cut] @ [1, 1j]
    carried = (
        np.abs(cut[:, None] - (tips_of(streets.lines) @ [1, 1j]).ravel()).min(axis=1, initial=1) <= TOUCHING
    )
    gaps = [
        math.log(max(density, 1) / model.street_m_per_ha, _LENGTH_FACTOR),
        math.log(block / model.block_area_m2, _BLOCK_FACTOR) if len(streets.faces) else 1,
        (crossroads - model.crossroads) / 0.2,
        (dead_ends - model.dead_ends) / 0.2,
    ]
    return {
        "street_m_per_ha": density,
        "unlikeness": math.hypot(*gaps) / 2,
        "added_m": added,
        "carried": carried.mean() if len(cut) else np.nan,
        "block_area_m2": block,
        "crossroads": crossroads,
        "dead_ends": dead_ends,
    }


def standings(table: pd.DataFrame) -> pd.DataFrame:
    """For each score that is defined: the share of the other options that each beats. A tie is half."""
    names = [name for name in WEIGHTS if name in table and table[name].notna().any()]
    signed = (table[names] * np.sign([WEIGHTS[name] for name in names])).round(6)
    return (signed.rank(na_option="top") - 1) / max(len(table) - 1, 1)


def _ranked(table: pd.DataFrame) -> pd.DataFrame:
    beaten = standings(table)
    score = np.average(beaten, axis=1, weights=[abs(WEIGHTS[name]) for name in beaten]).round(9)
    table.insert(1, "score", np.where(table["added_m"] > 0, score, np.nan))
    table = table.sort_values("score", ascending=False, kind="stable", ignore_index=True)
    table.insert(1, "rank", np.arange(len(table)) + 1)
    return table


def _check(best: pd.Series, ground: Ground) -> None:
    if not best["added_m"]:
        raise InputError(
            f"No new street fits on the site's {ground.area.area / 1e4:,.2g} ha, with blocks of about "
            f"{ground.character.block_area_m2:,.0f} m² and the {ground.kept_m:,.0f} m of street that it has. "
            "Give a larger --site, or a smaller --block-area and --least-block."
        )
    parts = shapely.get_parts(ground.land)
    parts = parts[~shapely.intersects(parts, shapely.multilinestrings(ground.lines[ground.island == 0]))]
    stranded = shapely.area(shapely.intersection(parts, ground.area))
    if stranded.max(initial=0) > ground.character.block_area_m2:
        progress.warn(
            f"No street from the town reaches {stranded.sum() / 1e4:,.1f} ha of the site. Draw that part of "
            "the --site up to a street, or leave a way in through --exclude."
        )
    elif not _is_alike(best, ground.character):
        progress.warn(
            "The best option is unlike its model in street length, blocks or junctions: the report's last "
            "table compares them. The site may be too small or too built up to show the pattern."
        )


def _is_alike(option: pd.Series, model: Character) -> bool:
    return bool(
        1 / _LENGTH_FACTOR <= option["street_m_per_ha"] / model.street_m_per_ha <= _LENGTH_FACTOR
        and 1 / _BLOCK_FACTOR <= option["block_area_m2"] / model.block_area_m2 <= _BLOCK_FACTOR
        and option["unlikeness"] <= _UNLIKE
    )
