"""Destinations where the rules are those of Windows or a Mac."""

import os
from unittest.mock import patch

from helpers import comb, in_project, refusal, saved
from qgis import core


def check_an_input_is_not_replaced_under_another_letter_case(folder):
    layer = in_project(core.QgsVectorLayer(saved(comb(), folder / "streets.gpkg")))
    os.link(folder / "streets.gpkg", folder / "Streets.gpkg")  # one file under two names, as on a Mac
    assert "is an input" in refusal("clean", INPUT=layer, OUTPUT=str(folder / "Streets.gpkg"))


def check_on_a_mac_two_new_outputs_must_differ_by_more_than_letter_case(folder):
    outputs = {"OUTPUT": str(folder / "a.gpkg"), "OUTPUT_NODES": str(folder / "A.gpkg")}
    with patch("qgis_plugin.destinations.sys", platform="darwin"):
        assert "two outputs" in refusal("clean", INPUT=comb(), **outputs)


def check_a_folder_that_an_access_list_closes_is_refused_before_the_work(folder):
    real = os.mkdir

    def mkdir(path, *arguments, **options):
        if os.fspath(path).startswith(str(folder)):
            raise PermissionError(13, "Access is denied")
        real(path, *arguments, **options)

    with patch("os.mkdir", mkdir), patch("qgis_plugin.engine.converse") as engine:
        message = refusal("clean", INPUT=comb(), OUTPUT=str(folder / "a.gpkg"))
    assert "cannot be written to" in message and not engine.called
