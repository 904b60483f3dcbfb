"""The straight lines of a DXF file, read all at once. They are most of a large plan, and ezdxf is slow."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pyarrow
import pyarrow.compute as compute
import shapely

# Stands in the tags for a run of lines that were taken out: a POINT whose x and y are their range.
MARK = "*taken"
_KINDS = ("LINE", "LWPOLYLINE", "POLYLINE", "VERTEX", "SEQEND", "ATTRIB")
_LINE, _LIGHT, _POLYLINE, _VERTEX, _SEQEND, _ATTRIB = range(len(_KINDS))
_SUBCLASSES = np.array(["AcDbLine", "AcDbPolyline", "AcDb2dPolyline", "AcDb3dPolyline"], dtype=object)
# Unless 0, these tags make an entity curved, invisible, part of paper space, or tilted.
_UNUSUAL = (42, 60, 67, 210, 220)
_CLOSED, _IN_SPACE, _PLAIN_FLAGS = 1, 8, 1 + 8 + 32 + 128


class Line(NamedTuple):
    """A plain LINE, LWPOLYLINE or POLYLINE of the model."""

    layer: str
    subclass: str
    linetype: str | None
    handle: str | None
    geometry: shapely.Geometry


def without_plain_lines(text: str) -> tuple[Iterator[tuple[int, str]], list[Line]]:
    """The code and value of each tag that is left, and the lines that were taken out."""
    rows = compute.ascii_trim_whitespace(
        compute.split_pattern(pyarrow.array([text], pyarrow.large_string()), "\n").flatten()
    )
    odd = np.arange(1, len(rows), 2)
    codes = rows.take(odd - 1).cast(pyarrow.int32()).to_numpy()
    tags = _Tags(codes[codes != 999], rows.take(odd[codes != 999]))  # 999 is a comment
    plain = tags.plain_entities()
    return tags.others(plain), tags.lines(plain)


class _Tags:
    """Arrays with an item for each tag. A POLYLINE and the records of its vertices are one entity."""

    def __init__(self, codes: Any, values: Any) -> None:
        self.codes, self.values = codes, values
        starts = np.flatnonzero(codes == 0)
        names = values.take(starts)
        kinds = compute.index_in(names, pyarrow.array(_KINDS, values.type)).fill_null(-1).to_numpy()
        record = np.cumsum(codes == 0) - 1
        self.kind, self.entity = kinds[record], (np.cumsum(kinds < _VERTEX) - 1)[record]
        self.starts = starts[kinds < _VERTEX]
        sections = starts[compute.equal(names, "SECTION").to_numpy(zero_copy_only=False)]
        is_model = np.array([False, *(name == "ENTITIES" for name in values.take(sections + 1).to_pylist())])
        own = self.kind[self.starts]
        self.wanted = (own >= 0) & is_model[np.searchsorted(sections, self.starts, side="right")]
        numeric = np.isin(codes, (10, 11, 20, 21, 30, 31, 38, 70, 230, *_UNUSUAL)) & self.wanted[self.entity]
        self.numbers = np.zeros(len(codes))
        self.numbers[numeric] = values.filter(numeric).cast(pyarrow.float64()).to_numpy()
        has_points = np.isin(self.kind, (_LINE, _LIGHT, _VERTEX))
        self.xs = np.flatnonzero(((codes == 10) | (codes == 11)) & has_points & numeric)

    def plain_entities(self) -> Any:
        codes, numbers, xs, plain = self.codes, self.numbers, self.xs, self.wanted.copy()
        unusual = (np.isin(codes, _UNUSUAL) & (numbers != 0)) | ((codes == 230) & (numbers != 1))
        unusual |= (codes == 70) & (numbers.astype(int) & ~_PLAIN_FLAGS != 0)
        unusual[xs] |= codes[xs + 1] != codes[xs] + 10
        first = np.diff(self.entity[xs], prepend=-1) != 0
        unusual[xs] |= (codes[xs] == 11) != (~first & (self.kind[xs] == _LINE))
        plain[self.entity[unusual]] = False
        return plain & (np.bincount(self.entity[xs], minlength=len(plain)) > 1)

    def others(self, plain: Any) -> Iterator[tuple[int, str]]:
        firsts, ends = np.flatnonzero(np.diff(plain, prepend=False, append=False)).reshape(-1, 2).T
        done = taken = 0
        for first, end in zip(firsts.tolist(), ends.tolist(), strict=True):
            yield from self._between(done, self.starts[first])
            yield from [(0, "POINT"), (100, "AcDbEntity"), (8, MARK), (100, "AcDbPoint")]
            yield from [(10, str(taken)), (20, str(taken + end - first))]
            done, taken = self.starts[end], taken + end - first
        yield from self._between(done, len(self.codes))

    def _between(self, start: int, end: int) -> Iterator[tuple[int, str]]:
        return zip(self.codes[start:end].tolist(), self.values[start:end].to_pylist(), strict=True)

    def lines(self, plain: Any) -> list[Line]:
        xs = self.xs[plain[self.entity[self.xs]]]
        if not len(xs):
            return []
        heights = np.where(self.codes[xs + 2] == self.codes[xs] + 20, self.numbers[xs + 2], 0)
        points = np.column_stack([self.numbers[xs], self.numbers[xs + 1], heights])
        kinds, line = self.kind[self.starts[plain]], (np.cumsum(plain) - 1)[self.entity[xs]]
        flags = self._number(70, plain).astype(int) * (kinds != _LINE)
        in_space = (kinds == _POLYLINE) & (flags & _IN_SPACE != 0)
        first = np.flatnonzero(np.diff(line, prepend=-1))
        last = np.r_[first[1:], len(line)] - 1
        level = np.where(kinds == _LIGHT, self._number(38, plain), self._number(30, plain))
        flat = ((kinds != _LINE) & ~in_space)[line]
        points[flat, 2] = np.where(level != 0, level, heights[first])[line[flat]]
        closing = np.flatnonzero((flags & _CLOSED != 0) & (points[first] != points[last]).any(axis=1))
        points = np.insert(points, last[closing] + 1, points[first[closing]], axis=0)
        shapes = shapely.linestrings(points, indices=np.insert(line, last[closing] + 1, closing))
        layers, linetypes, handles = (self._text(code, plain) for code in (8, 6, 5))
        layers = [layer or "0" for layer in layers]
        return list(map(Line, layers, _SUBCLASSES[kinds + in_space], linetypes, handles, shapes))

    def _own(self, code: int, plain: Any) -> Any:
        """Where each entity has this tag, or -1."""
        found = np.flatnonzero((self.codes == code) & (self.kind < _VERTEX))
        places = np.full(len(plain), -1)
        places[self.entity[found]] = found
        return places[plain]

    def _number(self, code: int, plain: Any) -> Any:
        places = self._own(code, plain)
        return np.where(places < 0, 0, self.numbers[places])

    def _text(self, code: int, plain: Any) -> Any:
        places = self._own(code, plain)
        return self.values.take(pyarrow.array(places, mask=places < 0)).to_pylist()
