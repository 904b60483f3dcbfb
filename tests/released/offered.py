"""What this checkout offers to programs: its signatures, and the names in its results."""

import inspect
from functools import cache

import geopandas as gpd
import shapely

import urbanmorph_gis as ug

STREETS, BUILDINGS, PLAN = map(ug.sample_path, ("streets.shp", "buildings.shp", "streets.tif"))
VILLAGE = """<osm version="0.6">
<node id="1" lon="10" lat="1"/><node id="2" lon="10.001" lat="1"/><node id="3" lon="10.001" lat="1.001"/>
<way id="1"><nd ref="1"/><nd ref="2"/><tag k="highway" v="primary"/></way>
<way id="2"><nd ref="1"/><nd ref="2"/><nd ref="3"/><nd ref="1"/><tag k="building" v="yes"/></way>
</osm>"""
SWEEP = {"generator": "grow-routes", "vary": {"routes": [5, 9]}, "set": {"program": "t-cell"}, "repeats": 4}


@cache
def points():
    middles = gpd.read_file(STREETS).iloc[[0, 100, 200, 300]].centroid
    return gpd.GeoDataFrame({"activity": [0, 1, 2, 1]}, geometry=middles.values)


def made_up_counts():
    streets = gpd.read_file(STREETS)[::15]
    return gpd.GeoDataFrame({"people": streets.length}, geometry=streets.centroid)


def zones():
    return points().set_geometry(shapely.buffer(points().geometry.array, 100), crs=points().crs)


def district():
    return {"streets": STREETS, "centres": points(), "size": 30}


def village(folder):
    (folder / "village.osm").write_text(VILLAGE)
    return folder / "village.osm"


# A label starts with its tool's name, and means the same call for ever. Each call is given a scratch folder.
CALLS = {
    "analyse": lambda _: ug.analyse(STREETS, buildings=BUILDINGS),
    "analyse of buildings": lambda _: ug.analyse(BUILDINGS),
    "analyse of a raster": lambda _: ug.analyse(PLAN, zones=zones()),
    "angular": lambda _: ug.angular(STREETS, radii=["n", 400], weight="length"),
    "angular of axial lines": lambda _: ug.angular(ug.axial(STREETS), from_axial=True, sample=50),
    "axial": lambda _: ug.axial(STREETS, width=20),
    "axial of buildings": lambda _: ug.axial(BUILDINGS),
    "axial of a raster": lambda _: ug.axial(PLAN),
    "clean": lambda _: ug.clean(STREETS, snap=0.5, crossings="join"),
    "compare": lambda _: ug.compare({"a": STREETS, "b": ug.grow_streets(settlements=40).streets}),
    "entropy": lambda _: ug.entropy(PLAN),
    "evaluate": lambda _: ug.evaluate(BUILDINGS, **district()),
    "fetch": lambda folder: ug.fetch(extract=village(folder)),
    "footfall": lambda _: ug.footfall(STREETS, counts=made_up_counts(), field="people", to=points()),
    "grow_buildings": lambda _: ug.grow_buildings(count=50, seed=1),
    "grow_diffusion": lambda _: ug.grow_diffusion(steps=5, seed=1),
    "grow_district": lambda _: ug.grow_district(**district(), steps=3),
    "grow_landuse": lambda _: ug.grow_landuse(steps=5, seed=1),
    "grow_paths": lambda _: ug.grow_paths(steps=5, seed=1),
    "grow_potential": lambda _: ug.grow_potential(steps=5, seed=1),
    "grow_routes": lambda _: ug.grow_routes(program="x-cell", routes=8, seed=1),
    "grow_routes enumerated": lambda _: ug.grow_routes(enumerate=True, routes=4),
    "grow_streets": lambda _: ug.grow_streets(streets=STREETS, settlements=20, spacing=25, seed=1),
    "grow_trails": lambda _: ug.grow_trails(steps=5, seed=1),
    "impact": lambda _: ug.impact(STREETS, remove=gpd.read_file(STREETS)[:5], to=points(), origins=BUILDINGS),
    "layout": lambda _: ug.layout(STREETS, site=zones(), to=points(), block_area=2000, options=2),
    "metric": lambda _: ug.metric(STREETS, weight="length", step_from=points()),
    "isovist": lambda _: ug.isovist(BUILDINGS, points=points(), range=200),
    "netgram": lambda _: ug.netgram(STREETS),
    "netgram of zones": lambda _: ug.netgram(STREETS, zones=zones()),
    "optimise": lambda _: ug.optimise(**district(), fixed_activity=[0], repeats=2, steps=2, workers=1),
    "rasterise": lambda _: ug.rasterise(STREETS, cell=4, width=10),
    "reach": lambda _: ug.reach(STREETS, to=points(), origins=BUILDINGS),
    "streets": lambda _: ug.streets(STREETS, angle=20, join="pairs"),
    "sweep": lambda _: ug.sweep(**SWEEP, target=STREETS, workers=1),
    "syntax": lambda _: ug.syntax(ug.axial(STREETS), radii=["n", 3]),
    "syntax with step depth": lambda _: ug.syntax(ug.axial(STREETS), step_from=points(), sample=20),
    "vectorise": lambda _: ug.vectorise(PLAN),
    "visibility": lambda _: ug.visibility(BUILDINGS, cell=30, measures=["all"], step_from=points()),
}


def names_in(result):
    parts = {**result.layers, **result.tables}
    bands = result.raster.names if result.raster else ()
    return [
        *(f"main layer {layer}" for layer in list(result.layers)[:1]),
        *(f"summary {key}" for key in _keys(result.summary)),
        *(f"{part} {column}" for part, rows in parts.items() for column in rows.columns),
        *(f"band {number} {band}" for number, band in enumerate(bands, 1)),
    ]


def _keys(summary, above=""):
    for key, value in summary.items():
        yield above + key
        # A histogram's keys are data.
        if isinstance(value, dict) and not all(part.replace(".", "").isdigit() for part in value):
            yield from _keys(value, f"{above}{key}.")


def signatures():
    """For each public function, class and method, how each argument is passed and its default."""
    public = {name: getattr(ug, name) for name in ug.__all__}
    for owner in (ug.Result, ug.Raster):
        methods = inspect.getmembers(owner, inspect.isfunction)
        public |= {f"{owner.__name__}.{name}": method for name, method in methods if name[0] != "_"}
    return {name: list(_arguments(value)) for name, value in public.items()}


def _arguments(value):
    if inspect.isclass(value) and issubclass(value, Exception):
        yield from (f"is {base.__name__}" for base in value.__mro__)
        return
    for place, argument in enumerate(inspect.signature(value).parameters.values()):
        passed = "keyword" if argument.kind is argument.KEYWORD_ONLY else f"place {place}"
        default = float(argument.default) if type(argument.default) is int else argument.default
        yield f"{argument.name}: {passed}" + ("" if default is argument.empty else f" = {default!r}")
