"""Growth as an animated GIF, for every generator.

`animate` replays things that carry `step` and stay once added. `Film` records a raster that keeps changing.
However long the run or large the map, a GIF has at most MAX_FRAMES frames of at most SIDE pixels a side.
"""

import io
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray
from PIL import Image, ImageColor, ImageDraw
from rasterio import features, transform
from scipy import ndimage

from urbanmorph_gis import progress
from urbanmorph_gis.arrays import Geometries, Ints
from urbanmorph_gis.raster.grid import Bounds

MAX_FRAMES = 80
SIDE = 640

Pixels = NDArray[np.uint8]

_CAPTION_HEIGHT = 18
_FRAME_MS = 100
_LAST_FRAME_MS = 2000
# Every palette starts with the paper, the caption's ink, and the colour of what has just been added.
_FIXED_COLOURS = ("#ffffff", "#222222", "#e6550d")
_PAPER, _INK, _NEWEST = range(3)
_NEVER = 255


@dataclass(frozen=True)
class Shapes:
    """Points, lines or polygons, each shown from its step on. Step 0, or no steps, means from the start."""

    geometries: Geometries
    steps: Ints | None = None
    colour: str = "#222222"
    width: int = 1
    """Pixels across a line or a point."""


@dataclass(frozen=True)
class Cells:
    """A north-up raster of classes, each cell shown from its step on."""

    classes: NDArray[Any]
    steps: NDArray[Any]
    colours: Sequence[str | None]
    """The colour of class 0, 1, 2 and so on. None, or any other class, is not drawn."""
    bounds: Bounds | None = None
    """West, south, east, north. Needed only beside other layers."""

    @property
    def extent(self) -> Bounds:
        """Where the raster lies, in cells if nothing else is known."""
        return self.bounds or (0, 0, self.classes.shape[1], self.classes.shape[0])


def animate(layers: Sequence[Shapes | Cells]) -> bytes:
    """Return a GIF of the layers appearing step by step. Later layers are drawn on top."""
    bounds, shape = _view(layers)
    shown = _steps_to_show(layers)
    palette = list(_FIXED_COLOURS)
    drawn = []
    for layer in layers:
        if isinstance(layer, Shapes):
            first_frame = _draw_shapes(layer, shown, bounds, shape)
            drawn.append((first_frame, np.full(shape, len(palette), np.uint8), True))
            palette.append(layer.colour)
        else:
            first_frame, classes = _draw_cells(layer, shown, bounds, shape)
            drawn.append((first_frame, (classes + len(palette)).astype(np.uint8), False))
            palette.extend(colour or _FIXED_COLOURS[_PAPER] for colour in layer.colours)

    def frame(number: int) -> Pixels:
        pixels = np.full(shape, _PAPER, np.uint8)
        for first_frame, colour, flashes in drawn:
            np.copyto(pixels, colour, where=first_frame <= number)
            if flashes and 0 < number < len(shown) - 1:
                pixels[first_frame == number] = _NEWEST
        return pixels

    return _encode(map(frame, range(len(shown))), shown.tolist(), palette)


class Film:
    """Records a changing raster in bounded memory: evenly spaced frames, the first and the last among them.

    Its values are classes 0, 1, 2 and so on, which have these `colours`.

    >>> film = Film(colours=["white", "black"])
    >>> film.add(0, np.eye(3))
    >>> film.gif()[:6]
    b'GIF89a'
    """

    def __init__(self, colours: Sequence[str]) -> None:
        self._colours = colours
        self._kept: list[tuple[int, Pixels]] = []
        self._offered = 0
        self._stride = 1

    def add(self, step: int, raster: NDArray[Any]) -> None:
        """Offer the state after `step`. It is copied, so the caller may go on changing it."""
        if (self._offered - 1) % self._stride:
            self._kept.pop()  # it was kept only in case it was the last
        if len(self._kept) == MAX_FRAMES:
            self._kept = self._kept[::2]
            self._stride *= 2
        if max(raster.shape) > SIDE:
            raster = _resized(raster, _fitted(*raster.shape))
        self._kept.append((step, (raster + len(_FIXED_COLOURS)).astype(np.uint8)))
        self._offered += 1

    def gif(self) -> bytes:
        """Return the GIF of what has been recorded."""
        steps, rasters = zip(*self._kept, strict=True)
        shape = _fitted(*rasters[0].shape)
        frames = (_resized(raster, shape) for raster in rasters)
        return _encode(frames, steps, [*_FIXED_COLOURS, *self._colours])


def _fitted(height: float, width: float) -> tuple[int, int]:
    scale = SIDE / max(height, width)
    return max(1, round(height * scale)), max(1, round(width * scale))


def _resized(raster: NDArray[Any], shape: tuple[int, int]) -> NDArray[Any]:
    rows, columns = (
        ((np.arange(new) + 0.5) * old / new).astype(int) for new, old in zip(shape, raster.shape, strict=True)
    )
    return np.asarray(raster[np.ix_(rows, columns)])


def _view(layers: Sequence[Shapes | Cells]) -> tuple[Bounds, tuple[int, int]]:
    """The ground shown and its size in pixels. Shapes on their own get a margin."""
    extents = [layer.extent for layer in layers if isinstance(layer, Cells)]
    margin = 0.0 if extents else 0.03
    for layer in layers:
        if isinstance(layer, Shapes) and shapely.get_num_coordinates(layer.geometries).any():
            extents.append(shapely.total_bounds(layer.geometries))
    corners = np.reshape(extents or [(0, 0, 1, 1)], (-1, 2))
    (west, south), (east, north) = corners.min(axis=0), corners.max(axis=0)
    pad = margin * (max(east - west, north - south) or 1.0)
    bounds = (west - pad, south - pad, east + pad, north + pad)
    return bounds, _fitted(north - south + 2 * pad, east - west + 2 * pad)


def _steps_to_show(layers: Sequence[Shapes | Cells]) -> Ints:
    last = 0
    for layer in layers:
        if layer.steps is not None:
            steps = layer.steps[_has_colour(layer)] if isinstance(layer, Cells) else layer.steps
            last = max(last, int(np.nanmax(steps, initial=0)))
    return np.rint(np.linspace(0, last, min(last + 1, MAX_FRAMES))).astype(np.int64)


def _has_colour(layer: Cells) -> NDArray[np.bool_]:
    return np.isin(layer.classes, [number for number, colour in enumerate(layer.colours) if colour])


def _draw_shapes(layer: Shapes, shown: Ints, bounds: Bounds, shape: tuple[int, int]) -> Pixels:
    """For each pixel, the first frame in which the layer covers it."""
    first_frame: Pixels = np.full(shape, _NEVER, np.uint8)
    steps = np.zeros(len(layer.geometries)) if layer.steps is None else np.asarray(layer.steps)
    order = np.argsort(-steps, kind="stable")  # the earliest is drawn last, and wins
    order = order[shapely.get_num_coordinates(layer.geometries)[order] > 0]
    if len(order):
        features.rasterize(
            zip(layer.geometries[order], np.searchsorted(shown, steps[order]).tolist(), strict=True),
            out=first_frame,
            transform=transform.from_bounds(*bounds, shape[1], shape[0]),
        )
    return np.asarray(ndimage.minimum_filter(first_frame, size=layer.width), np.uint8)


def _draw_cells(layer: Cells, shown: Ints, bounds: Bounds, shape: tuple[int, int]) -> tuple[Pixels, Ints]:
    """For each pixel, the first frame in which it shows a cell, and that cell's class."""
    west, south, east, north = layer.extent
    height, width = layer.classes.shape
    x = bounds[0] + (np.arange(shape[1]) + 0.5) * (bounds[2] - bounds[0]) / shape[1]
    y = bounds[3] - (np.arange(shape[0]) + 0.5) * (bounds[3] - bounds[1]) / shape[0]
    rows = np.floor((north - y) / (north - south) * height).astype(int)
    columns = np.floor((x - west) / (east - west) * width).astype(int)
    under = np.ix_(rows.clip(0, height - 1), columns.clip(0, width - 1))
    visible = _has_colour(layer)[under] & np.outer(
        (rows >= 0) & (rows < height), (columns >= 0) & (columns < width)
    )
    first_frame = np.where(visible, np.searchsorted(shown, np.nan_to_num(layer.steps[under])), _NEVER)
    return first_frame.astype(np.uint8), np.where(visible, layer.classes[under], 0).astype(np.int64)


def _encode(frames: Iterable[Pixels], steps: Sequence[int], palette: Sequence[str]) -> bytes:
    """Caption each frame with its step, and join them. One palette serves all, so nothing is dithered."""
    channels = [channel for colour in palette for channel in ImageColor.getrgb(colour)[:3]]
    images = []
    with progress.task("Drawing the animation", len(steps)) as advance:
        for pixels, step in zip(frames, steps, strict=True):
            image = Image.fromarray(np.pad(pixels, ((0, _CAPTION_HEIGHT), (0, 0)), constant_values=_PAPER))
            image.putpalette(channels)
            ImageDraw.Draw(image).text((4, len(pixels) + 3), f"step {step:,}", fill=_INK)
            images.append(image)
            advance(1)
    file = io.BytesIO()
    durations = [_FRAME_MS] * (len(images) - 1) + [_LAST_FRAME_MS]
    images[0].save(
        file,
        "GIF",
        save_all=True,
        append_images=images[1:],
        duration=durations if len(images) > 1 else _LAST_FRAME_MS,
        loop=0,
        optimize=False,
    )
    return file.getvalue()
