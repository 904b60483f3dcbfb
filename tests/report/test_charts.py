from xml.etree import ElementTree

import pytest

from urbanmorph_gis.report.charts import INK, Axis, Chart

SVG = "{http://www.w3.org/2000/svg}"


def test_a_dot_lies_level_with_its_numbers_on_both_axes():
    chart = Chart()
    chart.panel(Axis(1, 400, "x", log=True), Axis(-1, 9, "y")).dots([20, None], [6, 3], 2, INK)
    drawn = ElementTree.fromstring(chart.svg())
    places = {one.text: one.get("transform")[10:].split(")")[0].split() for one in drawn.iter(f"{SVG}text")}
    (dot,) = drawn.iter(f"{SVG}circle")
    assert float(dot.get("cx")) == pytest.approx(float(places["20"][0]), abs=0.3)
    assert float(dot.get("cy")) == pytest.approx(float(places["6"][1]), abs=0.3)
    assert float(places["8"][1]) < float(places["6"][1]) and float(places["50"][0]) > float(places["20"][0])


def test_users_text_stays_text():
    chart = Chart()
    chart.panel(Axis(0, 1), Axis(0, 1)).legend([(INK, "<b>R&D\x01")], 9, 9)
    assert ElementTree.fromstring(chart.svg()).find(f"{SVG}text").text == "<b>R&D "
