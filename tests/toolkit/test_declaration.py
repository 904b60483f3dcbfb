import inspect
import re
from pathlib import Path
from typing import Annotated, Unpack

import pytest

from tests.support import lines
from urbanmorph_gis import InputError, Result
from urbanmorph_gis.cli.commands import build_command
from urbanmorph_gis.maps.files import LayerOptions
from urbanmorph_gis.maps.streets import StreetOptions, read_streets
from urbanmorph_gis.toolkit.declaration import tool
from urbanmorph_gis.toolkit.options import Lines, Metres
from urbanmorph_gis.toolkit.parameters import Option
from urbanmorph_gis.toolkit.signatures import defaults

FORK = lines([(0, 0), (100, 0), (200, 0)], [(100, 0), (100, 30)])


@pytest.fixture
def dead_ends():
    """The design page's tool, reading with the design page's new option."""
    page = (Path(__file__).parents[2] / "docs/design.md").read_text(encoding="utf-8")
    declaration, group = re.findall(r"```python\n(.*?)```", page, re.S)
    seen = []

    def reader(source, options):
        seen.append(options["min_length"])
        return read_streets(source, {**defaults(StreetOptions), **options})

    known = (Annotated, Unpack, LayerOptions, Option, Result, tool)
    names = {one.__name__: one for one in known} | {"Lines": Lines, "Metres": Metres, "read_streets": reader}
    names["__name__"] = "tools.analyse.dead_ends"
    exec(group + declaration, names)
    return names["dead_ends"], seen


def test_a_groups_option_is_a_checked_keyword_and_a_flag(dead_ends):
    function, seen = dead_ends
    assert function(FORK).summary["dead_ends"] == 1
    assert function(FORK, longest=100, min_length="2.5").summary["dead_ends"] == 3
    assert seen == [0, 2.5]
    keyword = inspect.signature(function).parameters["min_length"]
    assert (keyword.kind, keyword.default) == (keyword.KEYWORD_ONLY, 0)
    assert ["--min-length"] in [parameter.opts for parameter in build_command(function.tool).params]
    with pytest.raises(InputError, match="at least 0"):
        function(FORK, min_length=-1)
    with pytest.raises(TypeError, match="min_lenght"):
        function(FORK, min_lenght=1)
