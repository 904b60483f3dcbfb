"""The report's large map, used as a reader would."""

import numpy as np
import pytest
import shapely

import urbanmorph_gis as ug
from tests.report.browsing import chromium, opened, pixels
from tests.support import lines, placed

HOSTILE = "</script><img src=x onerror=alert(1)> & \u2028Gränd"
MARKS = range(0, 1001, 250)
# The long streets meet at the middle of the map, and so of the picture.
TOWN = lines(
    [(x, 500) for x in MARKS],
    [(500, y) for y in MARKS],
    [(250, 500), (250, 250), (500, 250)],
    [(0, 1000), (100, 1000)],
    name=["High Street", HOSTILE, None, "Island Road"],
)


@pytest.fixture(scope="module")
def browser():
    with chromium() as started:
        yield started


@pytest.fixture(scope="module")
def analysed(tmp_path_factory):
    result, folder = (
        ug.analyse(TOWN, buildings=placed([shapely.box(600, 600, 800, 800)])),
        tmp_path_factory.mktemp("town"),
    )
    result.write(folder)
    return result, folder / "report.html"


@pytest.fixture
def page(browser, analysed):
    with opened(browser, analysed[1]) as page:
        canvas, legend = (page.locator(name).bounding_box() for name in (".canvas", ".legend"))
        # The town is square, and stands as near the middle as the legend lets it.
        page.middle = min(canvas["width"] / 2, legend["x"] - canvas["x"] - canvas["height"] / 2)
        yield page


def on_canvas(page, x, y):
    """Where a place is when the map opens."""
    box = page.locator(".canvas").bounding_box()
    scale = 0.92 * box["height"] / 1000
    return page.middle + (x - 500) * scale, box["height"] / 2 - (y - 500) * scale


def point_at(page, left, top):
    page.locator(".canvas").hover(position={"x": left, "y": top})
    return page.locator(".tip").text_content() if page.locator(".tip").is_visible() else None


def colour_at(page, x, y):
    left, top = map(round, on_canvas(page, x, y))
    patch = pixels(page)[top - 2 : top + 3, left - 2 : left + 3].reshape(-1, 3)
    return patch[patch.sum(axis=1).argmin()]


def test_pointing_gives_a_streets_name_and_the_values_of_its_row(page, analysed):
    segments = analysed[0].segments
    row = segments.loc[segments.distance(placed([shapely.Point(900, 500)]).geometry[0]).idxmin()]
    told = point_at(page, *on_canvas(page, 900, 500))
    assert told.startswith("High Street") and f"Integration, whole map: {row.integration_n:.3g}" in told
    assert point_at(page, *on_canvas(page, 500, 900)).startswith(HOSTILE)
    assert point_at(page, *on_canvas(page, 900, 200)) is None


def test_colours_follow_the_measure_the_radius_and_the_palette(page):
    page.select_option(".measure", "Choice")
    (red, _, blue), quiet = colour_at(page, 375, 500), colour_at(page, 900, 500)
    assert red > blue + 80 and quiet[2] > quiet[0] + 80
    assert np.ptp(colour_at(page, 50, 1000)) < 20 and 200 < colour_at(page, 700, 700).mean() < 240
    page.select_option(".palette", "Safe for colour blindness")
    assert colour_at(page, 375, 500).sum() < colour_at(page, 900, 500).sum() - 150
    page.select_option(".radius", "800 m")
    legend = page.locator(".legend").text_content()
    assert legend.startswith("Choice, 800 m") and "cut short" in legend and "_" not in legend
    page.select_option(".measure", "Axial integration")
    assert page.locator(".radius option").all_text_contents() == ["whole map", "3 steps"]


def test_the_map_pans_zooms_and_resets(page):
    (left, top), box = on_canvas(page, 900, 500), page.locator(".canvas").bounding_box()
    bar = page.locator(".scale")
    assert bar.text_content() == "100 m" and bar.bounding_box()["width"] == pytest.approx(
        left - on_canvas(page, 800, 500)[0], abs=1
    )
    page.mouse.move(box["x"] + left, box["y"] + top)
    page.mouse.down()
    page.mouse.move(box["x"] + left - 50, box["y"] + top + 70, steps=3)
    page.mouse.up()
    assert point_at(page, left, top) is None and "High Street" in point_at(page, left - 50, top + 70)
    page.mouse.wheel(0, -500)
    page.wait_for_selector(".scale:text-is('20 m')")
    assert "High Street" in point_at(page, left - 49, top + 70)
    page.click(".reset")
    assert "High Street" in point_at(page, left, top)


def test_the_legend_hides_nothing_of_the_opening_view(page):
    page.set_viewport_size({"width": 700, "height": 1100})
    page.click(".reset")
    free = round(page.locator(".legend").bounding_box()["x"] - page.locator(".canvas").bounding_box()["x"])
    page.locator(".legend").evaluate("legend => legend.style.visibility = 'hidden'")
    coloured = np.flatnonzero((np.ptp(pixels(page), axis=2) > 80).any(axis=0))
    assert 0 < coloured[0] < 30 and free - 30 < coloured[-1] < free


def test_it_prints_the_map_without_its_controls(page):
    page.emulate_media(media="print")
    assert not page.locator(".controls").is_visible() and page.locator(".legend").is_visible()
    assert (pixels(page).sum(axis=2) < 500).sum() > 1000


def test_the_report_opens_with_sentences_that_name_the_main_streets(page):
    text = page.locator("section p").first.text_content()
    assert "2.6 km of street" in text and "High Street" in text.split("gather on")[1] and "Island" not in text


def test_impact_draws_what_is_new_and_what_gains(browser, tmp_path):
    homes = placed([shapely.box(600, 540, 660, 600), shapely.box(400, 900, 440, 940)])
    street = lines([(1000, 500), (500, 1000)])
    ug.impact(TOWN, add=street, radii=["n"], to=homes[1:], origins=homes).write(tmp_path)
    with opened(browser, tmp_path / "report.html") as page:
        assert (pixels(page) == (0xE7, 0xE3, 0xDC)).all(axis=2).sum() > 1500
        assert (
            "New" in page.locator(".legend").text_content()
            and "easier" in page.locator(".legend").text_content()
        )
        page.select_option(".measure", "Change in shortest routes")
        assert "Change in shortest routes" in page.locator(".legend").text_content()


@pytest.mark.parametrize("tool", ["angular", "catchments"])
def test_a_notebook_shows_a_results_map_and_figures(browser, tool, tmp_path):
    blocks = placed([shapely.box(0, 0, 90, 90), shapely.box(100, 0, 120, 90)])
    result = (
        ug.angular(TOWN.to_crs(4326)) if tool == "angular" else ug.reach(TOWN, to=blocks[1:], origins=blocks)
    )
    (tmp_path / "cell.html").write_text(result._repr_html_(), encoding="utf-8")
    with opened(browser, tmp_path / "cell.html") as page:
        frame = page.frames[-1]
        assert ("NAIN" if tool == "angular" else "Nearest (m)") in frame.locator(".legend").text_content()
        assert ("components" if tool == "angular" else "covered 400") in frame.locator("table").text_content()
        frame.locator(".canvas").hover()
        assert frame.locator(".tip").is_visible()
