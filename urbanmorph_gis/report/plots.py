"""The picture that a tool's `plot` option asks for."""

from pathlib import Path

from urbanmorph_gis.report.axial import fit_chart
from urbanmorph_gis.report.figures import draw_chart, image_bytes, new_plot
from urbanmorph_gis.report.route_family import family_figure
from urbanmorph_gis.report.routes import three_triangles
from urbanmorph_gis.report.visibility import isovist_figure, visibility_figure
from urbanmorph_gis.results.axial import AxialDrawing
from urbanmorph_gis.results.isovists import Isovists
from urbanmorph_gis.results.route_family import Family
from urbanmorph_gis.results.routes import TownRoutes
from urbanmorph_gis.results.visibility import Visibility
from urbanmorph_gis.toolkit.options import FilePath


def plot_of(found: AxialDrawing | TownRoutes | Family | Visibility | Isovists, path: FilePath) -> bytes:
    """The content of a file in the format that the name `path` asks for."""
    if isinstance(found, Family):
        figure = family_figure(found)
    elif isinstance(found, Visibility):
        figure = visibility_figure(found)
    elif isinstance(found, Isovists):
        figure = isovist_figure(found)
    else:
        chart = fit_chart(found) if isinstance(found, AxialDrawing) else three_triangles(found)
        figure, axes = new_plot(chart.width / 72, chart.height / 72)
        draw_chart(axes, chart)
    return image_bytes(figure, Path(path).suffix[1:].lower())
