"""What makes an axial map sound, checked the slow and obvious way, and random plans to check it on."""

import networkx as nx
import numba
import numpy as np
import shapely

SAMPLING_ERROR = 0.002  # how far two counts of a 1% share, on different points, may differ


def as_lines(ends):
    return shapely.linestrings(np.reshape(ends, (-1, 2, 2)))


def link_graph(lines):
    graph = nx.empty_graph(len(lines))
    graph.add_edges_from(shapely.STRtree(lines).query(lines, predicate="intersects").T.tolist())
    return graph


def is_connected(space, lines):
    """Whether the lines in each part of the space are in one piece."""
    parts = shapely.get_parts(space)
    used = np.unique(shapely.STRtree(parts).query(shapely.centroid(lines), predicate="intersects")[1])
    return nx.number_connected_components(link_graph(lines)) == len(used)


def rings_every_block(space, lines):
    """Whether each block of a part of the space has a face of the map to itself."""
    for part in shapely.get_parts(space):
        # Holes that touch each other are one block, and one that touches the outline is outside.
        solid = shapely.difference(part.envelope.buffer(1), part).buffer(
            1e-8 * part.length, join_style="mitre"
        )
        blocks = [block for block in shapely.get_parts(solid) if part.envelope.contains(block)]
        if blocks:
            own = lines[shapely.intersects(part, shapely.centroid(lines))]
            faces = shapely.get_parts(shapely.polygonize([shapely.union_all(own)]))
            _, face = shapely.STRtree(faces).query(shapely.point_on_surface(blocks), predicate="within")
            if len(set(face)) != len(blocks):
                return False
    return True


def open_points(space, count):
    west, south, east, north = space.bounds
    step = (space.area / count) ** 0.5
    x, y = np.meshgrid(np.arange(west, east, step), np.arange(south, north, step))
    points = np.column_stack([x.ravel(), y.ravel()]) + np.random.default_rng(1).random((x.size, 2)) * step
    return points[shapely.contains_xy(space, *points.T)]


@numba.njit(cache=True, error_model="numpy")
def _hit(x, y, dx, dy, segments, i):
    ox, oy = segments[i, 0] - x, segments[i, 1] - y
    ex, ey = segments[i, 2] - segments[i, 0], segments[i, 3] - segments[i, 1]
    turn = dx * ey - dy * ex
    along, share = (ox * ey - oy * ex) / turn, (ox * dy - oy * dx) / turn
    return along if along > 0 and 0 <= share <= 1 else np.inf


@numba.njit(cache=True, error_model="numpy")
def _first_two_seen(points, walls, lines, marks, seen):
    """The view changes only at corners and line ends, so looking just either side of each is exact."""
    for p in range(len(points)):
        x, y = points[p, 0], points[p, 1]
        for ray in range(2 * len(marks)):
            dx, dy = marks[ray // 2, 0] - x, marks[ray // 2, 1] - y
            aside = 1e-7 if ray % 2 else -1e-7
            dx, dy = dx - aside * dy, dy + aside * dx
            reach = np.inf
            for wall in range(len(walls)):
                reach = min(reach, _hit(x, y, dx, dy, walls, wall))
            for line in range(len(lines)):
                if line != seen[p, 0] and _hit(x, y, dx, dy, lines, line) < reach:
                    seen[p, 0 if seen[p, 0] < 0 else 1] = line
            if seen[p, 1] >= 0:
                break


def shares_in_view(space, lines, count=20_000):
    """The share of the space that sees a line, and per line the share that sees no other."""
    coords, ring = shapely.get_coordinates(shapely.get_rings(shapely.get_parts(space)), return_index=True)
    walls = np.hstack([coords[:-1], coords[1:]])[ring[:-1] == ring[1:]]
    ends = shapely.get_coordinates(lines)
    points = open_points(space, count)
    seen = np.full((len(points), 2), -1)
    marks = np.random.default_rng(2).permutation(np.vstack([walls[:, :2], ends]))
    _first_two_seen(points, walls, ends.reshape(-1, 4), marks, seen)
    only = seen[(seen[:, 0] >= 0) & (seen[:, 1] < 0), 0]
    return np.mean(seen[:, 0] >= 0), np.bincount(only, minlength=len(lines)) / len(points)


def faults(space, lines, coverage=0.99, count=20_000):
    """Name each property of a sound map that these lines lack."""
    in_view, own_share = shares_in_view(space, lines, count)
    checks = {
        "leaves open space": shapely.within(lines, space).all(),
        "is in pieces": is_connected(space, lines),
        "misses a ring": rings_every_block(space, lines),
        "is out of view": in_view >= coverage - SAMPLING_ERROR / 2,
    }
    found = [name for name, holds in checks.items() if not holds]
    for line in np.flatnonzero(in_view - own_share >= coverage + 1.5 * SAMPLING_ERROR):
        rest = np.delete(lines, line)
        if is_connected(space, rest) and rings_every_block(space, rest):
            found.append(f"can spare line {line}")
    return found


def scattered_plan(seed, count=14):
    """Rectangles at any angle, which overlap, pinch the space, enclose yards and cut the outline."""
    rng = np.random.default_rng(seed)
    centres, sizes = rng.uniform(0, 100, (count, 2)), rng.uniform(1, 16, (count, 2))
    boxes = shapely.box(*(centres - sizes).T, *(centres + sizes).T)
    solids = [shapely.affinity.rotate(box, rng.uniform(0, 90)) for box in boxes]
    return shapely.box(0, 0, 100, 100).difference(shapely.union_all(solids))


def street_plan(seed, count=14):
    """Crooked streets of uneven width between blocks, some of them built over."""
    rng = np.random.default_rng(seed)
    site = shapely.box(0, 0, 200, 200)
    cells = shapely.get_parts(shapely.voronoi_polygons(shapely.multipoints(rng.uniform(0, 200, (count, 2)))))
    blocks = shapely.buffer(cells, rng.uniform(-6, 1, len(cells)), join_style="mitre")
    return site.difference(shapely.union_all(blocks))


def random_cells(seed, shape=(12, 14)):
    rng = np.random.default_rng(seed)
    return rng.random(shape) < rng.uniform(0.55, 0.9)


def cells_as_space(mask):
    rows, columns = np.nonzero(mask)
    return shapely.union_all(shapely.box(columns - 0.5, rows - 0.5, columns + 0.5, rows + 0.5)).simplify(0)
