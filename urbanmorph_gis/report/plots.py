"""The picture that a tool's `plot` option asks for."""

from pathlib import Path

from urbanmorph_gis.report.axial import fit_figure
from urbanmorph_gis.report.figures import image_bytes
from urbanmorph_gis.report.route_family import family_figure
from urbanmorph_gis.report.routes import three_triangles
from urbanmorph_gis.results.axial import AxialDrawing
from urbanmorph_gis.results.route_family import Family
from urbanmorph_gis.results.routes import TownRoutes
from urbanmorph_gis.toolkit.options import FilePath


def plot_of(found: AxialDrawing | TownRoutes | Family, path: FilePath) -> bytes:
    """The content of a file in the format that the name `path` asks for."""
    if isinstance(found, AxialDrawing):
        figure = fit_figure(found)
    else:
        figure = three_triangles(found) if isinstance(found, TownRoutes) else family_figure(found)
    return image_bytes(figure, Path(path).suffix[1:].lower())
