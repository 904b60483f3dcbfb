"""A proposal: streets to add and remove, or a second map of the whole town."""

from dataclasses import dataclass, replace

import numpy as np
import scipy
import shapely

from urbanmorph_gis import progress
from urbanmorph_gis.analysis.movement.cutting import Cut
from urbanmorph_gis.analysis.movement.overlay import AFTER, BEFORE, Overlay, overlay
from urbanmorph_gis.analysis.movement.sketch import Sketch, length_of, stretches_along
from urbanmorph_gis.analysis.syntax.polylines import NOISE, Polylines
from urbanmorph_gis.analysis.syntax.segmenting import segments_from_network
from urbanmorph_gis.arrays import Bools, Floats, Geometries, Ints
from urbanmorph_gis.errors import InputError, concerning
from urbanmorph_gis.io.features import Features
from urbanmorph_gis.io.inputs import Source
from urbanmorph_gis.maps.levels import read_levels
from urbanmorph_gis.maps.streets import StreetMap, StreetOptions, clean_streets
from urbanmorph_gis.maps.ways import line_ranks, wants_paths
from urbanmorph_gis.network.cleaning import repaired
from urbanmorph_gis.network.model import Network
from urbanmorph_gis.network.simplifying.mesh import Rank

_SAME_STREET = 0.25  # metres
# An end that is loose within so many times --join-within of a street was probably meant to join it.
_DOUBTFUL = 3


@dataclass(frozen=True)
class Proposal:
    """The town as it was read, and its segments before and after."""

    town: StreetMap
    overlay: Overlay


def read_second_map(town: StreetMap, source: Source, options: StreetOptions) -> Proposal:
    """A map of the town as it would be, read as the first was."""
    features = town.inputs.read(
        source, "line", where=options["where"], prefer="streets", paths=wants_paths(options)
    )
    after = clean_streets(town.inputs, features, options)
    both = _overlaid(town, replace(after.network, source=after.rows), options["snap"])
    lengths = both.lines.lengths
    if (share := lengths[both.kept].sum() / min(lengths[there].sum() for there in both.there)) < 0.5:
        progress.warn(
            f"{features.name} has only {share:.0%} of its streets in the same place as the first map, so "
            "the rest count as removed and added. To test a design, make it in a copy of the first map."
        )
    return Proposal(town, both)


def read_sketch(
    town: StreetMap,
    add: Source | None,
    remove: Source | None,
    options: StreetOptions,
    *,
    within: float,
    joins: bool,
) -> Proposal:
    """New lines join what is `within` reach of a loose end and, if `joins`, what they cross."""
    inputs, network, snap = town.inputs, town.network, max(options["snap"], NOISE)
    if remove is not None:
        network = _without(network, inputs.read(remove, "line", prefer="remove"))
    after, new = replace(network, source=town.features.rows[network.source]), None
    if add is not None:
        new = inputs.read(add, "line", prefer="streets")
        margin = _DOUBTFUL * within + 10 * snap + 3
        near = _near(network, new.geometries, margin)
        lines, owner = _fitted(town, network.subnetwork(near), new, within, snap, joins=joins)
        with concerning(new.name):
            after = _cleaned_in(after, near, lines, new.rows[owner], snap)
    both = _overlaid(town, after, snap)
    if new is not None:
        _warn_of_sketch(both, new, within)
    return Proposal(town, both)


def _overlaid(town: StreetMap, after: Network, snap: float) -> Overlay:
    before = replace(town.network, source=town.rows)
    return overlay(
        segments_from_network(before)[0], segments_from_network(after)[0], max(2 * snap, _SAME_STREET)
    )


def _near(network: Network, shapes: Geometries, margin: float) -> Ints:
    """The edges whose boxes come within `margin` of the box round all the shapes."""
    return np.flatnonzero(_lines(network).within_box(shapely.total_bounds(shapes), margin))


def _lines(network: Network) -> Polylines:
    return Polylines(network.coords, network.offsets)


def _without(network: Network, gone: Features) -> Network:
    near = _near(network, gone.geometries, 20)
    streets, stretches = shapely.STRtree(network.subnetwork(near).geometries()), []
    for line, row in zip(gone.geometries, gone.rows, strict=True):
        found = stretches_along(line, streets)
        if (share := length_of(found) / line.length if line.length else 1) < 0.9:
            progress.warn(
                f"{gone.name}: only {share:.0%} of row {row} (counting from 0) runs along a street, and "
                "only that is removed. Copy the streets to remove from the map, or trace them within 10 m."
            )
        stretches += found
    if not stretches:
        raise InputError(
            f"{gone.name}: no line runs along a street. Copy the streets to remove from the map."
        )
    edge, start, stop = (np.array(column) for column in zip(*stretches, strict=True))
    cut = Cut.of(network.ends, network.lengths, np.tile(near[edge], 2), np.append(start, stop), 1e-3)
    stays = np.ones(len(cut.parent), bool)
    for one, low, high in zip(near[edge], start, stop, strict=True):
        own = slice(*np.searchsorted(cut.parent, [one, one + 1]))
        stays[own] &= np.abs(cut.start[own] + cut.stop[own] - low - high) > high - low
    if not stays.any():
        raise InputError(f"{gone.name} removes every street. Check that it holds only those that are to go.")
    lines = _lines(network).between(cut.parent[stays], cut.start[stays], cut.stop[stays])
    return lines.network(cut.ends[stays], network.source[cut.parent[stays]])


def _fitted(
    town: StreetMap, streets: Network, new: Features, within: float, snap: float, *, joins: bool
) -> tuple[Geometries, Ints]:
    """The new lines, ending exactly on the streets that they meet; and the line that each is a piece of."""
    own_levels = read_levels(new, town.inputs.frame, None)
    is_motorway = line_ranks(town.features) == Rank.MOTORWAY

    def meets(line: int, edges: Ints, places: Floats) -> Bools:
        tips = shapely.get_coordinates(shapely.get_point(sketch.lines[line], [0, -1]))
        at_end = (np.hypot(*(places[:, None] - tips).T) <= snap).any(axis=0)
        source, height = streets.source[edges], np.zeros(len(edges))
        if town.levels is not None and not np.isnan(town.levels.flat).any():
            height += town.levels.at(source, places)
        if own_levels is not None and not np.isnan(own_levels.flat).any():
            # A new bridge comes down to the ground at its ends.
            height -= own_levels.at(np.full(len(edges), line), places) * ~(at_end & (height == 0))
        return np.asarray((np.abs(height) < 1) & ~is_motorway[source])

    sketch = Sketch(new.geometries, streets.geometries(), meets, snap)
    sketch.join_loose_ends(within)
    if sketch.moved.any():
        progress.warn(
            f"{new.name}: loose ends joined to a street that they nearly touch: "
            f"{np.count_nonzero(sketch.moved):,}. The farthest moved {sketch.moved.max():.1f} m."
        )
    if not joins:
        return sketch.lines, np.arange(len(sketch.lines))
    lines, owner, crossings = sketch.cut_at_crossings()
    if crossings:
        progress.warn(
            f"{new.name}: places where a new street crosses an old one, and forms a junction: {crossings:,}. "
            "If it passes over them, pass --new-crossings bridge."
        )
    among_themselves = repaired(
        lines, snap=snap, crossings="join", levels=own_levels and own_levels.of(owner)
    ).network
    return among_themselves.geometries(), owner[among_themselves.source]


def _cleaned_in(network: Network, near: Ints, lines: Geometries, rows: Ints, snap: float) -> Network:
    """Clean the new lines with the edges `near` them, and put the result in the place of those."""
    old = network.subnetwork(near)
    patch = repaired(np.append(old.geometries(), lines), snap=snap).network
    nodes = np.unique(network.ends[near])
    gap, same = scipy.spatial.cKDTree(network.nodes[nodes]).query(patch.nodes)
    number = len(network.nodes) + np.arange(len(gap))
    number[gap <= snap] = nodes[same[gap <= snap]]
    far = np.bincount(near, minlength=len(network.ends)) == 0
    edges = _lines(network).chosen(far).followed_by(_lines(patch))
    return edges.network(
        np.vstack([network.ends[far], number[patch.ends]]),
        np.append(network.source[far], np.append(old.source, rows)[patch.source]),
    )


def _warn_of_sketch(both: Overlay, new: Features, within: float) -> None:
    added, after = ~both.there[BEFORE], both.sides[AFTER]
    if (share := both.lines.lengths[added].sum() / shapely.length(new.geometries).sum()) < 0.7:
        progress.warn(
            f"{new.name}: only {share:.0%} of its length is new. The rest is along streets that are already "
            "there."
        )
    is_new = added[both.there[AFTER]]
    own, side = np.nonzero((np.bincount(after.ends.ravel())[after.ends] == 1) & is_new[:, None])
    if not len(own):
        return
    shapes, tips = after.lines.geometries(), shapely.points(after.lines.tips[own, side])
    tip, other = shapely.STRtree(shapes).query(tips, "dwithin", _DOUBTFUL * within)
    apart = ~(after.ends[other] == after.ends[own[tip], 1 - side[tip], None]).any(axis=1)
    gaps = np.full(len(tips), np.inf)
    np.minimum.at(gaps, tip[apart], shapely.distance(tips[tip[apart]], shapes[other[apart]]))
    if len(gaps := gaps[np.isfinite(gaps) & (gaps > within)]):
        progress.warn(
            f"{new.name}: ends that stop up to {gaps.max():.0f} m short of a street, and are left as dead "
            f"ends: {len(gaps):,}. To join them, pass --join-within {np.ceil(gaps.max() + 0.5):g}."
        )
