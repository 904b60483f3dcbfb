"""The geometry of one DXF entity. Curves become chords that stray from them by no more than `sag`."""

import cmath
import math
from collections.abc import Iterable, Iterator
from functools import reduce
from typing import Any

import numpy as np
import shapely
from ezdxf.math import Vec3
from ezdxf.path import from_hatch_boundary_path

SUBCLASSES = {
    "LINE": "AcDbLine",
    "LWPOLYLINE": "AcDbPolyline",
    "ARC": "AcDbCircle:AcDbArc",
    "CIRCLE": "AcDbCircle",
    "ELLIPSE": "AcDbEllipse",
    "SPLINE": "AcDbSpline",
    "HATCH": "AcDbHatch",
    "MPOLYGON": "AcDbMPolygon",
    "SOLID": "AcDbTrace",
    "TRACE": "AcDbTrace",
    "3DFACE": "AcDbFace",
    "MLINE": "AcDbMline",
    "POINT": "AcDbPoint",
    "TEXT": "AcDbText",
    "MTEXT": "AcDbMText",
}
ANNOTATIONS = (
    *("DIMENSION", "ARC_DIMENSION", "LARGE_RADIAL_DIMENSION", "LEADER", "MULTILEADER", "MLEADER"),
    *("TOLERANCE", "ATTDEF", "ACAD_TABLE", "WIPEOUT", "XLINE", "RAY", "IMAGE", "OLE2FRAME", "VIEWPORT"),
)
# These are drawn as other entities: a wall's two faces, or the picture that a plug-in left of its object.
COMPOUNDS = ("MLINE", "ACAD_PROXY_ENTITY")
# A chord spans between 1 and 10 degrees: its sag, as a share of the radius.
_SAG_SHARES = (1 - math.cos(math.radians(0.5)), 1 - math.cos(math.radians(5)))
_TEXT_BOX = 8
_SPLINE_FRAME = 16


def text_of(entity: Any) -> str | None:
    """What a text says; None for any other entity."""
    return str(entity.plain_text()) if entity.dxftype() in ("TEXT", "MTEXT") else None


def shape_of(entity: Any, sag: float) -> shapely.Geometry | None:
    """In world coordinates, with heights; None for a kind that has no geometry here."""
    given = entity.dxf
    match entity.dxftype():
        case "LINE":
            return _line([given.start, given.end])
        case "POINT":
            return shapely.Point(given.location.xyz)
        case "TEXT":
            return shapely.Point(entity.ocs().to_wcs(given.insert).xyz)
        case "MTEXT":
            return shapely.Point(given.insert.xyz)
        case "LWPOLYLINE":
            return _polyline(entity, list(entity.get_points("xyb")), entity.closed, given.elevation, sag)
        case "POLYLINE":
            return _old_polyline(entity, sag)
        case "CIRCLE" | "ARC":
            return _line(entity.flattening(_sag_for(abs(given.radius), sag)), rounding=True)
        case "ELLIPSE":
            return _line(entity.flattening(_sag_for(given.major_axis.magnitude, sag)), rounding=True)
        case "SPLINE":
            curve = entity.construction_tool()
            return _line(curve.flattening(_sag_for(_size(curve.control_points), sag)), rounding=True)
        case "SOLID" | "TRACE" | "3DFACE":
            return _face(entity.wcs_vertices())
        case "HATCH" | "MPOLYGON":
            return _hatch(entity, sag)
    return None


def _sag_for(radius: float, sag: float) -> float:
    return min(max(sag, radius * _SAG_SHARES[0]), radius * _SAG_SHARES[1]) or sag


def _size(points: Iterable[Any]) -> float:
    return float(np.ptp([point.xyz for point in points], axis=0).max()) / 2


def _line(points: Iterable[Any], *, rounding: bool = False) -> shapely.Geometry:
    """With `rounding`, ends that differ only by that are made to meet."""
    xyz = [point.xyz for point in points]
    if (
        rounding
        and len(xyz) > 3
        and math.dist(xyz[0], xyz[-1]) < 1e-6 * math.dist(xyz[0], xyz[len(xyz) // 2])
    ):
        xyz[-1] = xyz[0]
    return shapely.linestrings(xyz * 2 if len(xyz) == 1 else xyz) if xyz else shapely.LineString()


def _face(points: Iterable[Any]) -> shapely.Geometry:
    xyz = [point.xyz for point in points]
    return shapely.Polygon(xyz if len(xyz) > 2 else None)


def _old_polyline(entity: Any, sag: float) -> shapely.Geometry:
    if entity.is_polygon_mesh or entity.is_poly_face_mesh:
        return shapely.MultiPolygon([_face(face.wcs_vertices()) for face in entity.virtual_entities()])
    vertices = [vertex.dxf for vertex in entity.vertices if not vertex.dxf.flags & _SPLINE_FRAME]
    if entity.is_3d_polyline:
        points = [vertex.location for vertex in vertices]
        return _line(points + points[: entity.is_closed and points[:1] != points[-1:]])
    corners = [(vertex.location.x, vertex.location.y, vertex.bulge) for vertex in vertices]
    height = entity.dxf.elevation.z or (vertices[0].location.z if vertices else 0)
    return _polyline(entity, corners, entity.is_closed, height, sag)


def _polyline(entity: Any, corners: list[Any], closed: bool, height: float, sag: float) -> shapely.Geometry:
    if closed and corners and corners[0][:2] != corners[-1][:2]:
        corners = [*corners, corners[0]]
    points = []
    for index, (x, y, bulge) in enumerate(corners):
        points.append(complex(x, y))
        if abs(bulge) > 1e-9 and index + 1 < len(corners):
            points += _bulged(points[-1], complex(*corners[index + 1][:2]), bulge, sag)
    return _line(entity.ocs().points_to_wcs(Vec3(point.real, point.imag, height) for point in points))


def _bulged(start: complex, end: complex, bulge: float, sag: float) -> Iterator[complex]:
    """The points between two corners. A bulge is the tangent of a quarter of the arc's angle."""
    angle = 4 * math.atan(bulge)
    spoke = (end - start) / (cmath.exp(1j * angle) - 1)
    if radius := abs(spoke):
        steps = math.ceil(abs(angle) / (2 * math.acos(1 - _sag_for(radius, sag) / radius)))
        yield from (start + spoke * (cmath.exp(1j * angle * step / steps) - 1) for step in range(1, steps))


def _hatch(entity: Any, sag: float) -> shapely.Geometry | None:
    """An outline within another is a hole, and one within that is filled again."""
    height, rings = entity.dxf.elevation.z, []
    for boundary in entity.paths.rendering_paths(entity.dxf.get("hatch_style", 0)):
        if boundary.path_type_flags & _TEXT_BOX:
            continue
        for outline in from_hatch_boundary_path(boundary, entity.ocs(), height).sub_paths():
            if len(outline):
                ring = _face(outline.flattening(_sag_for(_size(outline.control_vertices()), sag)))
                rings.append(shapely.make_valid(ring, method="structure", keep_collapsed=False))
    distinct = dict.fromkeys(ring.normalize() for ring in rings)
    return reduce(shapely.symmetric_difference, distinct) if rings else None
