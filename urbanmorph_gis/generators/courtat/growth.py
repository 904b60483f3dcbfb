"""Growing a town through its history, and reading off the streets and settlements that result."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
import shapely

from urbanmorph_gis import progress
from urbanmorph_gis.arrays import Bools, Floats, Geometries, Ints
from urbanmorph_gis.errors import InputError
from urbanmorph_gis.generators.courtat import field, siting
from urbanmorph_gis.generators.courtat import town as towns
from urbanmorph_gis.generators.courtat.history import History, Phase
from urbanmorph_gis.generators.courtat.siting import Settler, Siting
from urbanmorph_gis.generators.courtat.town import Linking, Town
from urbanmorph_gis.generators.linework.index import SEGMENTS
from urbanmorph_gis.generators.linework.joining import Pieces, cut_at, landed, touching
from urbanmorph_gis.generators.linework.land import Land, Walls
from urbanmorph_gis.network.model import Network
from urbanmorph_gis.raster.grid import Bounds

MOST_ORGANISED = 0.99999
"""Eq. 22 has no answer at 1, so the paper's highest value stands in for anything above it."""

_BATCH = 500
# Up to this junction radius, in spacings, no two links of a settlement can be turned onto each other.
_HARMLESS_RADIUS = 0.45
_SHARPEST = math.radians(60)


@dataclass(frozen=True)
class Layout:
    """A grown town as lines and points. Settlements are in the order of their steps, from 1."""

    existing: Pieces
    added: Geometries
    added_steps: Ints
    sites: Floats
    links: Ints
    sprawled: Bools


@dataclass(frozen=True)
class Growth:
    town: Town
    walls: Walls
    last_rules: Siting
    phase_of: Ints
    """For each settlement, its phase, from 1."""
    full: bool
    """Whether some phase ran out of room."""
    warnings: list[str]

    @property
    def extent(self) -> Bounds:
        """Where one more settlement would be sought or, if that is nowhere, where the streets are."""
        west, south, east, north = siting.window(self.town, self.last_rules, self.last_rules.usual)
        if west < east and south < north:
            return west, south, east, north
        return siting.window(
            self.town, self.last_rules._replace(limits=Land.of().bounds, moving=True), self.last_rules.usual
        )

    def potential(self, points: Floats) -> Floats:
        """The potential that one more settlement would feel at (n, 2) points, for beta = 1."""
        return field.potential(self.town.streets, self.walls, points, self.last_rules.usual.tube)

    def layout(self, lines: Geometries) -> Layout:
        """Join what has grown to `lines`: the streets that it started from, as they were before cleaning."""
        town = self.town
        all_ends = town.ends[: town.streets.counts[SEGMENTS]]
        ends = all_ends[all_ends[:, towns.STEP] > 0]
        old_segments = len(all_ends) - len(ends)
        old_vertices = all_ends[:old_segments, : towns.STEP].max() + 1
        points = town.points[: town.counts[towns.VERTICES]]
        host = town.facts[: len(points), towns.HOST]

        on_new = np.flatnonzero(host >= old_segments)
        added = cut_at(shapely.linestrings(points[ends[:, :2]]), host[on_new] - old_segments, points[on_new])
        is_old = (np.arange(len(points)) < old_vertices) | ((host >= 0) & (host < old_segments))
        outermost = np.column_stack([np.diff(added.line, prepend=-1), np.diff(added.line, append=-1)]) != 0
        edges, landings = landed(added.geometries, is_old[ends[added.line, :2]] & outermost, lines)
        sites = np.flatnonzero(town.facts[: len(points), towns.SETTLED])
        return Layout(
            existing=cut_at(lines, *touching(lines, landings)),
            added=edges,
            added_steps=ends[added.line, towns.STEP],
            sites=points[sites],
            links=np.bincount(ends[:, towns.STEP])[1:].astype(np.int64),
            sprawled=town.facts[sites, towns.SPRAWLED] > 0,
        )


def grow(
    network: Network,
    history: History,
    land: Land,
    rng: np.random.Generator,
    *,
    snap: float = 0.1,
    middle: tuple[float, float] | None = None,
    opening: float = field.OPENING,
) -> Growth:
    """Grow a town from `network`. A fixed window is centred on `middle`, or else on the network.

    New streets keep more than `snap` from those that they do not meet, so that cleaning adds no junction.
    """
    if middle is None:
        middle = tuple((network.coords.min(axis=0) + network.coords.max(axis=0)) / 2)
    all_rules = [_rules(phase, land, middle, snap, opening) for phase in history.phases]
    town = towns.town_from(network.geometries(), min(phase.spacing for phase in history.phases))
    walls = land.walls()
    settled, full = [], False
    warnings: list[str] = []
    with progress.task("Growing streets", history.settlements) as advance:
        for number, (phase, rules) in enumerate(zip(history.phases, all_rules, strict=True), 1):
            town, done, tally = _run_phase(town, walls, rules, int(phase.settlements), rng, advance)
            warnings += _warnings(tally, done, phase, f" in phase {number}" if len(all_rules) > 1 else "")
            settled.append(done)
            full |= bool(tally[siting.FULL])
    return Growth(town, walls, all_rules[-1], np.repeat(np.arange(len(settled)) + 1, settled), full, warnings)


def _run_phase(
    town: Town,
    walls: Walls,
    rules: Siting,
    wanted: int,
    rng: np.random.Generator,
    advance: Callable[[float], None],
) -> tuple[Town, int, Ints]:
    done, tally = 0, np.zeros(4, np.int64)
    while done < wanted and not tally[siting.FULL]:
        batch = min(wanted - done, _BATCH)
        town = towns.with_room(town, batch)
        settled = siting.settle_some(town, walls, rules, rng, batch, tally)
        done += settled
        advance(settled)
    return town, done, tally


def _rules(phase: Phase, land: Land, middle: tuple[float, float], snap: float, opening: float) -> Siting:
    spacing = float(phase.spacing)
    if spacing < 10 * snap:
        raise InputError(
            f"A spacing of {spacing:g} m is too fine for a snap of {snap:g} m: streets that only pass each "
            f"other would be joined. Use --spacing {10 * snap:g} or more, or --snap {spacing / 10:g} or less."
        )
    half = math.inf if phase.window is None else phase.window / 2
    west, south = np.maximum(np.subtract(middle, half), land.bounds[:2]).tolist()
    east, north = np.minimum(np.add(middle, half), land.bounds[2:]).tolist()
    misses = -math.log1p(-min(phase.organisation, MOST_ORGANISED))
    wary = phase.junction_radius > _HARMLESS_RADIUS or phase.crossroads > 0
    linking = Linking(
        max_length=float(phase.max_length or math.inf),
        junction_radius=float(phase.junction_radius) * spacing,
        clearance=max(1.5 * float(snap), spacing / 50),
        sharpest=_SHARPEST if wary else 0.0,
    )
    factor = float(phase.sprawl_factor)
    # A bound that would leave a sprawling settlement no street to reach grows with its tube.
    longest = linking.max_length * (factor if linking.max_length <= spacing * factor else 1)
    return Siting(
        limits=(west, south, east, north),
        moving=phase.window is None,
        usual=Settler(spacing, linking),
        sprawling=Settler(spacing * factor, linking._replace(max_length=longest)),
        sprawl=float(phase.sprawl),
        effort=misses / (3 * math.pi * float(phase.tolerance * spacing) ** 2),
        construction=float(phase.construction),
        crossroads=float(phase.crossroads),
        squareness=float(phase.squareness),
        askew=math.radians(min(1 + 90 * (1 - phase.squareness), 10)),
        opening=float(opening),
    )


def _warnings(tally: Ints, done: int, phase: Phase, when: str) -> Iterator[str]:
    if tally[siting.FULL]:
        yield (
            f"The land is full{when} after {done:,} of {phase.settlements:,} settlements: no buildable "
            f"site is left that is {phase.spacing:g} m from every street and can be linked to one. For more, "
            "enlarge the window or the boundary, or lower the spacing."
        )
    if tally[siting.CRAMPED]:
        yield (
            f"{tally[siting.CRAMPED]:,} settlements{when} had no room to sprawl "
            f"{phase.spacing * phase.sprawl_factor:g} m from every street, and settled as the others do. "
            "Enlarge the window or lower the sprawl factor."
        )
    if tally[siting.CAPPED]:
        yield (
            f"{tally[siting.CAPPED]:,} searches{when} were held to {siting.MOST_CANDIDATES:,} sites, so "
            "they were less organised than asked. Use a smaller window or a larger tolerance."
        )
