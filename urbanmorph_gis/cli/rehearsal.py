"""Running the tools on the sample town, to prove an installation and compile its kernels beforehand."""

import tempfile
from collections.abc import Collection
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import shapely
from affine import Affine

from urbanmorph_gis import progress
from urbanmorph_gis.io.locations import sample_path
from urbanmorph_gis.io.raster_data import Raster
from urbanmorph_gis.toolkit.catalogue import descriptions, find_tool

_ENDINGS = {"vector": ".gpkg", "raster": ".tif", "folder": "", "figures": ".json"}


def _cases(folder: Path) -> list[tuple[str, dict[str, Any]]]:
    """Short runs that between them call every kernel, with every type of argument."""
    streets, buildings, plan = map(sample_path, ("streets.shp", "buildings.shp", "streets.tif"))
    site = {"streets": streets, "buildings": buildings}
    ends = [[(0, n), (300, n)] for n in (50, 150, 250)] + [[(n, 0), (n, 300)] for n in (50, 150, 250)]
    axial = gpd.GeoDataFrame(geometry=shapely.linestrings(ends))
    long_street = [shapely.LineString([(10 * n, 0), (10 * n + 10, 0)]) for n in range(1000)]
    field = gpd.GeoSeries([shapely.box(250, 0, 500, 300)])
    lane = Raster(np.array([[[0, 0, 0], [1, 1, 1]]], np.uint8), ("open",), Affine.scale(2, -2))
    return [
        ("clean", {"source": streets}),
        ("streets", {"source": streets}),
        ("netgram", {"source": streets}),
        ("angular", {"source": streets}),
        ("angular", {"source": gpd.GeoDataFrame(geometry=long_street), "keep_segments": True}),
        ("angular", {"source": axial, "from_axial": True, "no_choice": True}),
        ("syntax", {"source": axial}),
        ("syntax", {"source": axial, "no_choice": True}),
        ("metric", {"source": streets}),
        ("reach", {"source": streets, "to": buildings}),
        ("isovist", {"source": buildings, "route": streets, "step": 500}),
        ("visibility", {"source": buildings, "cell": 25, "measures": "all"}),
        ("layout", {"source": axial, "site": field, "crossings": "join", "options": 1}),
        ("rasterise", {"source": streets}),
        ("rasterise", {"source": buildings}),
        ("vectorise", {"source": plan}),
        ("axial", {"source": buildings}),
        ("axial", {"source": lane, "extractor": "rays"}),
        ("entropy", {"source": plan}),
        ("analyse", {"source": streets, "buildings": buildings}),
        ("grow-streets", {"settlements": 20, "potential": folder / "potential.tif"}),
        ("grow-streets", {"settlements": 5, **site}),
        ("grow-routes", {"routes": 3, "enumerate": True}),
        ("grow-routes", {"program": "x-cell", "routes": 8, **site}),
        ("grow-buildings", {"count": 20}),
        ("grow-district", {"steps": 2, "size": 20}),
        *(
            (f"grow-{model}", {"steps": 5})
            for model in ("diffusion", "potential", "trails", "paths", "landuse")
        ),
    ]


def rehearse(tools: Collection[str] | None = None) -> int:
    """Run and save the cases of these tools, or of all. Return how many ran."""
    if tools is None:
        for name in descriptions():
            find_tool(name)  # Python too compiles what it first loads
    with tempfile.TemporaryDirectory(prefix="urbanmorph-") as folder:
        chosen = [case for case in _cases(Path(folder)) if tools is None or case[0] in tools]
        for number, _ in progress.chunks(len(chosen), 1, "Running tools on the sample town"):
            name, arguments = chosen[number]
            tool = find_tool(name)
            with progress.muted():
                tool.run(arguments, Path(folder, f"{number}{_ENDINGS[tool.output]}"))
    return len(chosen)
