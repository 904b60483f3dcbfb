"""The styles that a GeoPackage holds. `tests/qgis_plugin` has QGIS draw them."""

import sqlite3
from contextlib import closing
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest

import urbanmorph_gis as ug
from tests.support import grid
from urbanmorph_gis.toolkit.description import Layer
from urbanmorph_gis.toolkit.styles import styles_of


def stored(path):
    with closing(sqlite3.connect(path)) as package:
        return package.execute("SELECT f_table_name, styleName, useAsDefault FROM layer_styles").fetchall()


def test_a_rerun_replaces_its_layers_styles_and_keeps_the_others(command, tmp_path):
    grid().to_file(source := tmp_path / "grid.gpkg")
    path = tmp_path / "out.gpkg"
    command("angular", source, "--radii", "100", "-o", path)
    again = command("angular", source, "--radii", "200", "--no-choice", "-o", path, "--overwrite", "--json")
    ours = [("segments", "NAIN, radius 200", 1), ("segments", "integration, radius 200", 0)]
    assert stored(path) == ours and again.summary["warnings"] == []
    ug.netgram(source).write(path, overwrite=True)
    assert stored(path) == [*ours, ("routes", "depth from the datum", 1)]


@pytest.mark.parametrize("seed", range(20))
def test_every_value_falls_in_one_class_and_the_classes_are_in_order(seed):
    random = np.random.default_rng(seed)
    values = (random.normal(size=random.integers(1, 200)) * 10.0 ** random.integers(-3, 9)).round(seed % 4)
    (style,) = styles_of(pd.DataFrame({"flow": values}), Layer("flows", "line", "Flows", "flow"), {}).values()
    ranges = ElementTree.fromstring(style).iter("range")
    lows, highs = np.array([[float(one.get("lower")), float(one.get("upper"))] for one in ranges]).T
    assert len(lows) <= 10 and (lows[1:] == highs[:-1]).all()
    assert (((values[:, None] > lows) & (values[:, None] <= highs)).sum(axis=1) == 1).all()


def test_a_users_text_stays_text_in_a_legend():
    names = ['<b>"shops"</b> & bars', "o'clock"]
    declared = Layer("centres", "point", "Centres", "activity", "categories")
    (style,) = styles_of(pd.DataFrame({"activity": names}), declared, {}).values()
    assert [one.get("value") for one in ElementTree.fromstring(style).iter("category")] == names
