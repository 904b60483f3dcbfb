"""Advice that the generators give."""

import pytest
import shapely

import urbanmorph_gis as ug
from tests.advice.following import Advice, above, cases
from tests.support import grid, lines, placed

BOX = shapely.box
LAYERS = {
    "grid": grid(),
    "town": grid(5),
    "dual": lines(
        *[[(x, y) for x in range(0, 801, 200)] for y in (0, 8, 200, 208, 400, 408, 600, 608, 800, 808)],
        *[[(x, y) for y in (0, 8, 200, 208, 400, 408, 600, 608, 800, 808)] for x in range(0, 801, 200)],
    ),
    "pavements": grid(6).assign(highway=["residential", "residential", "footway"] * 4),
    "unjoined": lines(
        *[[(0, y), (300, y)] for y in (50, 150, 250)], *[[(x, 0), (x, 300)] for x in (50, 150)]
    ),
    "empty": grid()[:0],
    "crossing": lines([(0, 50), (200, 50)], [(100, 0), (100, 200)]),
    "apart": lines([(0, 50), (200, 50)], [(100, 51), (100, 200)]),
    "centres": placed(shapely.points([(0, 0), (100, 100), (200, 0)]), use=["a", "b", "a"], name=list("xyz")),
    "twins": placed(shapely.points([(2, 2), (6, 2), (100, 100)])),
    "late_twins": placed(shapely.points([(100, 100), (2, 2), (6, 2)])),
    "banks": placed(shapely.points([(0, 0), (200, 0)]), activity=[1, 2]),
    "river": placed([BOX(90, -2000, 110, 2000)]),
    "bridge": lines([(0, 0), (200, 0)]),
    "pond": placed([BOX(90, -20, 110, 20)]),
    "site": placed([BOX(-10, -10, 310, 310)]),
    "plot": placed([BOX(110, 110, 190, 190)]),
    "block": placed([BOX(100, 100, 200, 200)]),
    "wall": placed([BOX(130, 130, 190, 190) - BOX(140, 140, 180, 180)]),
    "beyond": placed([BOX(900, 0, 950, 50)]),
    "sea": placed([BOX(-900, -900, 900, 900) - BOX(101, 101, 199, 199)]),
}


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("site")
    for name, layer in LAYERS.items():
        layer.to_file(folder / f"{name}.gpkg")
    ug.grow_streets(settlements=60, crs=32631, origin=(0, 0)).write(folder / "quarter.gpkg")
    ug.rasterise(grid(), cell=5).write(folder / "roads.tif")
    (folder / "story.toml").write_text("version = 1\n[[phase]]\nsettlements = 3\nspacing = 20\n")
    (folder / "start.toml").write_text("version = 1\nstart = [[-99, 0, 99, 0]]\n[[phase]]\nsettlements = 3\n")
    return folder


STREETS, GROWN = "grow-streets --settlements 3", {"settlements": 3}
ROUTES, ADDED = "grow-routes --routes 3", {"added_length_m": above(0)}
HOUSES, FIVE = "grow-buildings --no-axial --count 5", {"buildings": 5}
DISTRICT, TEN = "grow-district --steps 1", {"buildings": 10}
TRAILS, TRIPS = "grow-trails --size 21 --steps 300 --agents 20", {"trips": above(0)}
PATHS, LANDUSE = "grow-paths --size 21", "grow-landuse --size 21 --steps 20 --growth-steps 20"
ISLET = "--buildings plot.gpkg --exclude sea.gpkg --size 3 --cell 80"


@cases(
    Advice(
        f"{STREETS} --spacing 0.5",
        r"--spacing (\S+) or more, or --snap (\S+)",
        {"--spacing {0}": GROWN, "--snap {1}": GROWN},
    ),
    Advice(f"{STREETS} --crs EPSG:4326", "give --origin", {"--origin 3,50": GROWN}),
    Advice(
        f"{STREETS} --streets grid.gpkg --boundary plot.gpkg",
        "touches a street",
        {"--boundary site.gpkg": GROWN},
    ),
    Advice(
        f"{STREETS} --boundary plot.gpkg --exclude plot.gpkg",
        "No land is left",
        {"--boundary site.gpkg": GROWN},
    ),
    Advice(
        f"{STREETS} --exclude plot.gpkg --origin 500150,5500150",
        "does not fit",
        {"--origin 500150,5500300": GROWN, "--streets grid.gpkg": GROWN},
    ),
    Advice(f"{STREETS} --where a=1", "no vector layer", {"no --where": GROWN}),
    Advice(f"{STREETS} --exclude empty.gpkg", "is empty", {"--exclude pond.gpkg": GROWN}),
    Advice("grow-streets --history .", "not a history", {"--history story.toml": GROWN}),
    Advice(
        "grow-streets --history story.toml --spacing 30", "--spacing is not used", {"no --spacing": GROWN}
    ),
    Advice("grow-streets --history start.toml --streets grid.gpkg", "`start`", {"no --streets": GROWN}),
    Advice(
        f"{STREETS} --streets town.gpkg",
        r"much finer .* --spacing (\d+\.?\d*)",
        {"--like town.gpkg": {"like.target.block_area_m2": 10_000}, "--spacing {0}": {}},
    ),
    Advice(
        f"{ROUTES} --streets town.gpkg --length 20",
        r"much finer .* --length (\d+\.?\d*)",
        {"--like town.gpkg": ADDED, "--length {0}": ADDED},
    ),
    Advice("grow-streets --like town.gpkg --history story.toml", "both set", {"no --history": {}}),
    Advice(
        f"{ROUTES} --like unjoined.gpkg", "too few", {"--crossings join": ADDED, "--like town.gpkg": ADDED}
    ),
    Advice(
        f"{ROUTES} --like dual.gpkg",
        "small for its streets",
        {"--simplify": {"like.target.block_area_m2": above(30_000)}},
    ),
    Advice(f"{ROUTES} --like pavements.gpkg", "streets alone", {"--ways all": ADDED}),
    Advice(
        "grow-streets --like quarter.gpkg --settlements 60 --construction 0",
        "fall short",
        {"no --construction": {"meshedness": above(0.3)}},
    ),
    Advice(
        "grow-routes --like town.gpkg --streets town.gpkg --program t-cell --routes 30",
        "short of the town's scale",
        {"--routes 1": {"like.gaps.block_area_ratio": 1}},
    ),
    Advice(
        "grow-routes --like town.gpkg --routes 20 --length 30",
        "short of the town's scale",
        {"no --length": {"like.gaps.link_length_ratio": above(0.99)}},
    ),
    Advice(f"{ROUTES} --length 1", r"--length (\S+) or more", {"--length {0}": ADDED, "--snap 0.01": ADDED}),
    Advice(
        "grow-routes --routes 200 --boundary site.gpkg --length 150",
        "no room for more",
        {"--length 30": {"routes": 200}},
    ),
    Advice(
        "grow-routes --routes 40 --enumerate",
        r"up to (\d+) routes",
        {"--routes 4": {"outcomes": 6}, "no --enumerate": ADDED},
    ),
    Advice(
        f"{ROUTES} --enumerate --streets grid.gpkg",
        "Leave one out",
        {"no --streets": {"outcomes": 2}, "no --enumerate": ADDED},
    ),
    Advice(
        f"{ROUTES} --plot a.png --overwrite",
        "family of types",
        {"--enumerate": {"outcomes": 2}, "no --plot --animation a.gif": ADDED},
    ),
    Advice(f"{HOUSES} --rule-set 9", "--rule-set", {"--rule-set 8": FIVE}),
    Advice(f"{HOUSES} --rules free-space --rule-set 2", "is not used", {"no --rule-set": FIVE}),
    Advice(f"{HOUSES} --rules sun-position", "add free-space", {"--rules sun-position,free-space": FIVE}),
    Advice(f"{HOUSES} --roads 0", "no roads", {"--streets grid.gpkg": FIVE}),
    Advice(
        f"{HOUSES} --count 50",
        "--count is past",
        {"--count 5": FIVE},
        {"generators.rezayan.growth.MAX_BUILDINGS": 20},
    ),
    Advice(
        f"{HOUSES} --count 200 --streets grid.gpkg --cell 40 --size 9",
        "land was full",
        {"--cell 10": {"buildings": 200}, "--boundary sea.gpkg": {"buildings": 200}},
    ),
    Advice(f"{HOUSES} --count 200 --size 9", "full after", {"--size 40": {"buildings": 200}}),
    Advice(f"{HOUSES} --count 200 --loose", "are cut off", {"no --loose": {"pieces": 1, "cut_off": 0}}),
    Advice(
        f"{HOUSES} --count 200 --streets grid.gpkg --buildings wall.gpkg --boundary block.gpkg",
        "no lane can reach",
        {"--loose": {"cut_off": above(0)}},
    ),
    Advice(f"{HOUSES} {ISLET}", "no room for a building", {"--cell 2": FIVE}),
    Advice(
        f"{HOUSES} --streets grid.gpkg --cell 1",
        r"--cell (\S+) or more",
        {"--cell {0}": FIVE},
        {"generators.rezayan.growth.MAX_CELLS": 5000},
    ),
    Advice(
        f"{HOUSES} --streets grid.gpkg --exclude beyond.gpkg", "marks no cell", {"--exclude plot.gpkg": FIVE}
    ),
    Advice(
        f"{HOUSES} --streets roads.tif --buildings beyond.gpkg",
        "lie off the grid",
        {"--buildings pond.gpkg": FIVE},
    ),
    Advice(
        f"{HOUSES} --streets roads.tif --centres beyond.gpkg",
        "lies on the raster",
        {"--centres plot.gpkg": FIVE},
    ),
    Advice(
        f"{HOUSES} --streets roads.tif --centres roads.tif",
        "made by `rasterise`",
        {"--centres plot.gpkg": FIVE},
    ),
    Advice(
        "grow-diffusion --size 21 --steps 200 --agents 3",
        "can never make",
        {"--agents 200": {"built_cells": above(0)}, "--threshold 1": {"built_cells": above(0)}},
    ),
    Advice(
        "grow-diffusion --size 21 --steps 1 --agents 30",
        "No agent has met",
        {
            "--agents 2000": {"built_cells": above(0)},
            "--steps 20000": {"built_cells": above(0)},
            "--threshold 1": {"built_cells": above(0)},
        },
    ),
    Advice(
        "grow-diffusion --streets grid.gpkg --steps 1 --size 9 --cell 2 --agents 200",
        "No agent has met",
        {"--cell 40": {"built_cells": above(0)}},
    ),
    Advice(f"grow-diffusion --steps 99 {ISLET}", "nowhere to", {"--cell 1": {"built_cells": above(0)}}),
    Advice(f"grow-potential --steps 2 {ISLET}", "nowhere to", {"--cell 1": {"built_cells": above(0)}}),
    Advice(f"{TRAILS} --steps 3000 {ISLET}", "nowhere to", {"--cell 3": TRIPS}),
    Advice(
        "grow-diffusion --size 21 --steps 100 --agents 9 --every 1",
        r"--every (\d+) or more",
        {"--every {0}": {"steps": 100}},
        {"generators.koenig.run.MAX_SAMPLES": 30},
    ),
    Advice(
        "grow-potential --size 21 --steps 60 --noise 0.5",
        "reached the edge",
        {
            "--size 151": {"built_cells": 61},
            "--noise 50": {"built_cells": 61},
            "--steps 5": {"built_cells": 6},
        },
    ),
    Advice(f"{TRAILS} --resources 999", r"room for (\d+) resources", {"--resources {0}": TRIPS}),
    Advice(
        f"{PATHS} --steps 300 --agents 999 --origins 999", r"room for (\d+) origins", {"--origins {0}": TRIPS}
    ),
    Advice(f"{TRAILS} --steps 1", "round trip", {"--steps 300": TRIPS}),
    Advice(f"{TRAILS} --centres twins.gpkg", "falls in the same cell", {"--cell 3": TRIPS}),
    Advice(f"{TRAILS} --centres late_twins.gpkg", "tell them apart", {"--cell 3 --steps 3000": TRIPS}),
    Advice(
        f"{TRAILS} --steps 3000 --centres banks.gpkg --exclude river.gpkg",
        "off from all",
        {"--streets bridge.gpkg --bridges": TRIPS},
    ),
    Advice(
        f"{TRAILS} --streets grid.gpkg --exclude plot.gpkg --cell 2",
        r"--cell (\S+) or more, or at most",
        {"--cell {0}": {"agents": 20}},
        {"generators.koenig.walkers.MAX_WAY_BYTES": 20_000},
    ),
    Advice(f"{PATHS} --steps 3000 --agents 5", "too few for", {"--agents 10": TRIPS}),
    Advice(
        f"{PATHS} --steps 60 --agents 10",
        "No path leads",
        {"--steps 5000": {"length_m": above(0)}, "--agents 5000": {"length_m": above(0)}},
    ),
    Advice(
        "grow-paths --streets grid.gpkg --size 9 --steps 4000 --agents 10 --evaporation 5",
        "Trails fade",
        {"--evaporation 0.05": TRIPS, "--agents 1000": TRIPS, "--cell 60": TRIPS},
    ),
    Advice(f"{LANDUSE} --weights 1,2", r"paper's are (\S+)\.", {"--weights {0}": {"population": above(0)}}),
    Advice(f"{LANDUSE} --rates 0", "are all 0", {"--rates 1,0,0": {"population": above(0)}}),
    Advice(f"{LANDUSE} --noise 1,2", "or three", {"--noise 1,2,3": {"population": above(0)}}),
    Advice(f"{DISTRICT} --weights 0,0,0,0", r"example: (\S+)\.", {"--weights {0}": TEN}),
    Advice(f"{DISTRICT} --activity-count 5", "cannot hold", {"--centre-count 5": TEN}),
    Advice(f"{DISTRICT} --centres centres.gpkg", "all centres offer the same", {"--activity-field use": TEN}),
    Advice(
        f"{DISTRICT} --centres centres.gpkg --activity-field x",
        r"its fields: (\w+)",
        {"--activity-field {0}": TEN},
    ),
    Advice(
        f"{DISTRICT} --centres centres.gpkg --activity-field name",
        "activities; the limit",
        {"--activity-field use": TEN},
        {"generators.raimbault.ground.MAX_ACTIVITIES": 2},
    ),
    Advice(f"{DISTRICT} --streets crossing.gpkg", "separate parts", {"--crossings join": TEN}),
    Advice(f"{DISTRICT} --streets apart.gpkg", "separate parts", {"--snap 2": TEN}),
    Advice("grow-district --size 8", "Fewer houses", {"--size 20": {"buildings": 100}}),
    Advice("grow-district --boundary plot.gpkg", "Fewer houses", {"--cell 4": {"buildings": 100}}),
    Advice(
        f"{DISTRICT} --streets grid.gpkg --cell 1",
        r"--cell (\S+) or more",
        {"--cell {0}": TEN, "--boundary pond.gpkg": TEN},
        {"maps.site_district.MAX_CELLS": 5000},
    ),
    Advice(
        f"{DISTRICT} --centres banks.gpkg --size 99",
        "smaller --size",
        {"--size 50": TEN},
        {"maps.site_district.MAX_CELLS": 5000},
    ),
    Advice(
        f"{DISTRICT} --streets grid.gpkg --buildings plot.gpkg --cell 5",
        "built cells and",
        {"--cell 20": {"buildings": above(9)}},
        {"generators.raimbault.growth.MAX_HOUSES": 100},
    ),
    Advice(
        "grow-district --boundary site.gpkg --cell 5",
        "can be valued",
        {"--cell 10": {"buildings": above(90)}, "--steps 2": {"buildings": 20}},
        {"generators.raimbault.growth.MAX_CELL_UPDATES": 11_000},
    ),
    Advice(
        f"{DISTRICT} --streets grid.gpkg --exclude beyond.gpkg", "marks no cell", {"--exclude plot.gpkg": TEN}
    ),
    Advice(
        f"{DISTRICT} --boundary plot.gpkg --exclude site.gpkg",
        "No cell of the site",
        {"--exclude pond.gpkg": TEN},
    ),
    Advice(
        f"{DISTRICT} --centres banks.gpkg --exclude river.gpkg",
        "no way round",
        {"--streets bridge.gpkg": TEN},
    ),
    Advice(f"{DISTRICT} --streets grid.gpkg", "placed at random", {"--centres banks.gpkg": TEN}),
    Advice(f"{DISTRICT} --streets grid.gpkg --size 9", "A house is one cell", {"--cell 10": {"cell_m": 10}}),
    Advice(f"{TRAILS} --streets grid.gpkg", "no real places", {"--centres centres.gpkg": TRIPS}),
    Advice(f"{TRAILS} --streets grid.gpkg", "keeps to the outline", {"--boundary site.gpkg": TRIPS}),
    Advice(f"{TRAILS} --streets bridge.gpkg", "too little ground", {"--boundary site.gpkg": TRIPS}),
    Advice(f"{TRAILS} --streets grid.gpkg", "taken to be 10 m wide", {"--street-width 6": TRIPS}),
    Advice(
        f"{TRAILS} --streets roads.tif --boundary beyond.gpkg",
        "holds no cell",
        {"--boundary site.gpkg": TRIPS},
    ),
    Advice(
        f"{LANDUSE} --boundary plot.gpkg --resources 1",
        "Building stopped",
        {"--fill 100": {"population": 20}},
    ),
    Advice(
        "grow-diffusion --boundary plot.gpkg --agents 400",
        "Every free cell",
        {"--agents 20": {"settled": 20}, "--cell 3": {"settled": 400}},
    ),
    Advice(
        "grow-potential --boundary plot.gpkg --steps 90",
        "no land is left",
        {"--steps 9": {"steps": 9}, "--cell 5": {"steps": 90}},
    ),
)
def test_advice(advice, command, files, monkeypatch):
    monkeypatch.chdir(files)
    advice.follow(command, monkeypatch)
