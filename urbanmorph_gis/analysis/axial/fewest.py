"""The fewest and longest sight lines for open space.

A map with too many lines is built first, sound by construction. Lines are then dropped and swapped by
moves that keep it sound: in open space, connected, with a ring round every block, and in view.
"""

from dataclasses import dataclass

import numpy as np

from urbanmorph_gis import progress
from urbanmorph_gis.analysis.axial import beams, moves, rays
from urbanmorph_gis.analysis.axial.draft import Draft, are_joined, new_draft
from urbanmorph_gis.analysis.axial.mesh import Mesh, into_slivers, norms, scatter, triangulate
from urbanmorph_gis.analysis.axial.rays import COLUMNS, WORTH
from urbanmorph_gis.analysis.axial.sight import Watchers, look, new_watchers
from urbanmorph_gis.arrays import Floats, Geometries, Ints
from urbanmorph_gis.kernels import parallel_chunks

Sample = tuple[Floats, Ints]

_TRIES = 4  # challengers in a round for each line of the map
_EFFORT = 80_000  # rounds times triangles, so that a small plan is searched harder
_FEWEST_ROUNDS, _MOST_ROUNDS = 4, 48
_PATIENCE, _WORTHWHILE = 3, 0.0015  # rounds go on while the last so many saved this share of the lines
_CELL_ROUNDS = 12
_FRESH, _NUDGED = 6, 8  # on cells, challengers in a round for each line of the map
_FEWEST_TRIED, _MOST_REPEATS = 60, 4  # a small map of cells is searched harder, as if it had more lines
_CROSSERS = 3  # a portal that this many lines cross starts no more
_JOINING_ROUNDS = 4
_QUICK_DETOURS, _JOINING_DETOURS, _FULL_DETOURS = 4, 400, 4000
_SEARCH_SHARE, _FINAL_SHARE = 0.7, 0.9  # of the blind points allowed; the rest covers sampling error
_CHUNK = 2000
_CHOOSING = "Choosing the fewest lines"
_CRACKS = (
    "The open space has cracks too thin for a line to pass, so the map may miss a ring or a connection "
    "there. Close or widen them in the input."
)


@dataclass(frozen=True)
class SightLines:
    """Lines as rows of x0, y0, x1, y1, longest first, and the share of the space that sees one."""

    ends: Floats
    in_view: float


def fewest_lines(
    polygons: Geometries, *, coverage: float = 99, seed: int = 0, on_cells: bool = False
) -> SightLines:
    """Return the axial map of open polygons, in which at least `coverage` per cent of the space sees a line.

    With `on_cells`, lines pass through two points with whole coordinates wherever that can be done.
    """
    search = _Search(triangulate(polygons), np.random.default_rng(seed), on_cells)
    triangles, unseen = len(search.mesh.corners), 1 - coverage / 100
    sound = search.sound_map()
    fine = scatter(search.mesh, 60_000 + 6 * triangles, search.rng)
    points = 3 * triangles if on_cells else min(3 * triangles, 16 * len(sound))
    # The search fits itself to its points, so the last word goes to others that it has not met.
    for sample in (scatter(search.mesh, 6000 + points, search.rng), fine):
        lines = search.improved(sound, sample, unseen * _SEARCH_SHARE)
        draft, watchers, spare = search.watched(lines, fine, unseen * _FINAL_SHARE)
        if spare >= 0:
            break
    left, _ = search.thin(draft, watchers, max(spare, 0), _FULL_DETOURS)
    blind = int(unseen * _FINAL_SHARE * len(watchers.points)) - min(spare, left)
    ends = lines[draft.drawn, :4]
    longest_first = np.argsort(-norms(ends[:, 2:] - ends[:, :2]), kind="stable")
    return SightLines(ends[longest_first], 1 - blind / len(watchers.points))


class _Search:
    def __init__(self, mesh: Mesh, rng: np.random.Generator, on_cells: bool) -> None:
        self.mesh, self.rng, self.on_cells = mesh, rng, on_cells
        self.tags = rng.integers(-(2**63), 2**63 - 1, len(mesh.parting))
        self.dice = rng.random(rays.DICE)
        self.gates = self._first_of_each(mesh.portals.ravel())
        self.needless = into_slivers(mesh)

    def _first_of_each(self, portals: Ints) -> Ints:
        """Where each portal first occurs among these, or -1. The -1 of a wall among them is passed over."""
        first = np.full(len(self.mesh.parting) + 1, len(portals), np.int64)
        np.minimum.at(first, portals, np.arange(len(portals)))
        return np.where(first < len(portals), first, -1)[:-1]

    def sound_map(self) -> Floats:
        """A long line through every portal, and a joining line wherever two in a triangle do not meet."""
        lines = self._through_every_portal()
        pooled = len(lines)
        for _ in range(_JOINING_ROUNDS):
            triangles, through = self._breaks(lines, pooled)
            if not len(triangles):
                return lines
            lines = np.vstack([lines, self._cast(triangles, through)])
        progress.warn(_CRACKS)
        return lines

    def _breaks(self, lines: Floats, pooled: int) -> tuple[Ints, Floats]:
        """The triangles whose portals' lines are not joined, and where those two lines cross the portals.

        A portal's line is the longest of the first `pooled` that crosses it.
        """
        draft = new_draft(self.mesh, self.tags, lines)
        first = self._first_of_each(draft.portal[: draft.offsets[pooled]])
        owner = np.append(np.where(self.needless, -1, first), -1)
        leaves = owner[np.stack([self.mesh.portals, np.roll(self.mesh.portals, -1, axis=1)], axis=-1)]
        triangles, sides = np.nonzero((leaves >= 0).all(axis=-1))
        leaves = leaves[triangles, sides]
        pairs = leaves + (draft.triangle[leaves] != triangles[:, None])
        joined = np.empty(len(pairs), np.bool_)
        for start, stop in progress.chunks(len(pairs), 50 * _CHUNK, "Joining sight lines"):
            are_joined(draft, pairs[start:stop], _JOINING_DETOURS, joined[start:stop])

        apart = self.rng.permutation(np.flatnonzero(~joined))
        # One joining line serves all the triangles where the same two lines pass each other.
        ends, way = draft.line[pairs[apart]], np.bitwise_xor.reduce(draft.way[pairs[apart]], axis=1)
        apart = apart[np.unique(np.column_stack([np.sort(ends), way]), axis=0, return_index=True)[1]]
        rows, share = lines[draft.line[leaves[apart]]], draft.span[leaves[apart], 1:]
        through = rows[..., :2] + share * (rows[..., 2:4] - rows[..., :2])
        return triangles[apart], through.reshape(-1, 4)

    def _through_every_portal(self) -> Floats:
        """Longest first. A few lines cross most portals, so later seeds go only where few have passed."""
        order = self.rng.permutation(len(self.gates))
        crossers = _CROSSERS * self.needless.astype(np.int64)
        found, start = [], 0
        while start < len(order):
            stop = start + max(len(order) // 200, start // 2, 64)
            batch = order[start:stop]
            batch = batch[crossers[batch] < _CROSSERS]
            lines = self._stretched(self.gates[batch], np.zeros((len(batch), COLUMNS)), 12, 40)
            missed = batch[lines[:, WORTH] == 0]
            found.append(np.vstack([lines[lines[:, WORTH] > 0], self._straight_through(self.gates[missed])]))
            portals = self._portals(found[-1])[1]
            crossers += np.bincount(portals[portals >= 0], minlength=len(order))
            start = stop
        if not crossers.all():
            progress.warn(_CRACKS)
        lines = np.vstack(found)
        lines = lines[np.argsort(-lines[:, WORTH], kind="stable")]
        line, portals = self._portals(lines)
        first = self._first_of_each(portals)
        return np.asarray(lines[np.unique(line[first[first >= 0]])])

    def _portals(self, lines: Floats) -> tuple[Ints, Ints]:
        """Each piece's line, and the portal that it leaves by."""
        draft = new_draft(self.mesh, self.tags, lines, drawn=False)
        return draft.line[: draft.offsets[-1]], draft.portal[: draft.offsets[-1]]

    def _straight_through(self, gates: Ints) -> Floats:
        triangles, sides = np.divmod(gates, 3)
        around = (sides[:, None] + np.arange(3)) % 3
        corners = self.mesh.points[np.take_along_axis(self.mesh.corners[triangles], around, axis=1)]
        weights = self.rng.uniform(1, 2, (len(gates), 2, 3)) * [[1, 1, 1], [1, 1, 0]]
        return self._cast(triangles, (weights @ corners / weights.sum(axis=2, keepdims=True)).reshape(-1, 4))

    def _cast(self, triangles: Ints, through: Floats) -> Floats:
        """Lines that the map needs, and that may therefore pass close to corners."""
        lines = np.zeros((len(triangles), COLUMNS))
        rays.cast_all(self.mesh, triangles, through, 1e-6, lines)
        lines[:, WORTH] *= rays.OFF_CENTRE
        return np.asarray(lines[lines[:, WORTH] > 0])

    def _stretched(self, gates: Ints, lines: Floats, turns: int, steps: int) -> Floats:
        """A long line through each gate: from a beam or, on cells, by `turns` and `steps`."""
        rolls = self.rng.integers(0, rays.DICE, len(gates))

        def work(start: int, stop: int) -> None:
            part = slice(start, stop)
            if self.on_cells:
                rays.stretch_all(self.mesh, gates[part], turns, steps, self.dice, rolls[part], lines[part])
            else:
                beams.through_each(
                    self.mesh, gates[part], beams.new_beams(), self.dice, rolls[part], lines[part]
                )

        with progress.listening(progress.Listener()):  # One bar for the whole search, not one per batch.
            list(parallel_chunks(work, len(gates), _CHUNK // 4, "Casting sight lines"))
        return lines

    def improved(self, lines: Floats, sample: Sample, unseen: float) -> Floats:
        """Shrink a sound map, letting up to the share `unseen` of the sample lose sight of it."""
        draft, watchers, _ = self.watched(lines, sample, 0)
        self.thin(draft, watchers, 0, _QUICK_DETOURS)
        lines = draft.lines[draft.drawn]
        # Early on a shorter line may replace a longer, which shakes the map out of a poor arrangement.
        if self.on_cells:
            for done, _ in progress.chunks(_CELL_ROUNDS, 1, _CHOOSING):
                demand = 1 + 0.5 * max(0.0, 1 - done / (_CELL_ROUNDS - 4))
                lines = self._round(lines, sample, unseen * min(1, 2 * done / _CELL_ROUNDS), demand)
            return np.asarray(lines)
        rounds = min(max(_EFFORT // len(self.mesh.corners), _FEWEST_ROUNDS), _MOST_ROUNDS)
        counts = [len(lines)]
        for done, _ in progress.chunks(_MOST_ROUNDS, 1, _CHOOSING):
            if done < rounds or counts[-1 - _PATIENCE] - counts[-1] > _WORTHWHILE * counts[-1]:
                demand = 1 + 0.01 * max(rounds - done, 5)
                lines = self._round(lines, sample, unseen * min(1, 2 * done / rounds), demand)
                counts.append(len(lines))
        for _ in range(rounds // _FEWEST_ROUNDS):
            lines = self._round(lines, sample, unseen, 1.0)
        return np.asarray(lines)

    def _round(self, lines: Floats, sample: Sample, unseen: float, demand: float) -> Floats:
        """Drop what can go, then challenge each line. One may give way to a line 1 / `demand` as long."""
        repeats = min(-(-_FEWEST_TRIED // len(lines)), _MOST_REPEATS)
        tries = (_FRESH + _NUDGED) * repeats if self.on_cells else _TRIES
        draft, watchers, spare = self.watched(lines, sample, unseen, tries)
        spare, most = self.thin(draft, watchers, max(spare, 0), _QUICK_DETOURS)
        if self.on_cells:
            pool = self._between_centres(draft, lines, repeats)
            draft.lines[len(lines) : len(lines) + len(pool)] = pool
            sources = rolls = np.full(len(pool), -1, np.int64)
        else:
            # Sweeping across the plan lets what one line gains pass on to the next.
            sweep = ((lines[:, :2] + lines[:, 2:4]) * self.rng.uniform(-1, 1, 2)).sum(axis=1)
            sources = np.repeat(np.argsort(sweep, kind="stable"), tries)
            rolls = self.rng.integers(0, rays.DICE, len(sources))
        scratch = np.empty(moves.MOST_RIVALS, np.int64), beams.new_beams(), self.dice
        for start in range(0, len(sources), _CHUNK):
            batch = len(lines) + start, sources[start : start + _CHUNK], rolls[start : start + _CHUNK]
            spare = moves.swap(
                self.mesh, draft, watchers, *scratch, *batch, most, spare, _QUICK_DETOURS, demand
            )
        return np.asarray(draft.lines[draft.drawn])

    def _between_centres(self, draft: Draft, lines: Floats, repeats: int) -> Floats:
        """Challengers on cells: new long lines from places on the map, and its own lines moved a little."""
        offsets, gates = draft.offsets, draft.gate
        found = []
        for each, turns, steps in ((_FRESH, 4, 48), (_NUDGED, 0, 4)):
            source = np.tile(np.arange(len(lines)), each * repeats)
            piece = self.rng.integers(offsets[source], offsets[source + 1])
            found.append(self._stretched(gates[piece], lines[source], turns, steps))
        challengers = np.vstack(found)
        # This also leaves out the lines that join no two centres.
        length = norms(challengers[:, 2:4] - challengers[:, :2])
        return np.asarray(challengers[challengers[:, WORTH] > length / 2])

    def watched(
        self, lines: Floats, sample: Sample, unseen: float, tries: int = 0
    ) -> tuple[Draft, Watchers, int]:
        """Draw the lines. The number is how many more points may lose sight of them."""
        draft = new_draft(self.mesh, self.tags, lines, tries=tries)
        watchers = new_watchers(*sample, len(draft.lines))
        count = len(watchers.points)
        blind = sum(
            look(self.mesh, draft, watchers, start, min(start + 50_000, count))
            for start in range(0, count, 50_000)
        )
        return draft, watchers, int(unseen * count) - blind

    def thin(self, draft: Draft, watchers: Watchers, spare: int, detours: int) -> tuple[int, int]:
        """Drop lines, least missed and shortest first, until none can go.

        Returns the points still to spare, and about the most that one dropped line cost.
        """
        order = np.flatnonzero(draft.drawn)
        order = order[np.argsort(draft.lines[order, WORTH], kind="stable")]
        losses = np.zeros(len(draft.lines), np.int64)
        most = 0
        while True:
            for start in range(0, len(order), _CHUNK):
                part = order[start : start + _CHUNK]
                spare = moves.drop(self.mesh, draft, watchers, part, most, spare, detours, losses)
            order = order[draft.drawn[order] & (losses[order] < moves.NEEDED)]
            if most >= spare or not len(order):
                return spare, most
            most += 1 + most // 3
