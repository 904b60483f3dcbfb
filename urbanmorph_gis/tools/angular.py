"""The `angular` tool."""

from collections.abc import Sequence
from typing import Annotated

from urbanmorph_gis import progress
from urbanmorph_gis.errors import InputError
from urbanmorph_gis.toolkit.declaration import Layer, tool
from urbanmorph_gis.toolkit.options import Crossings, Crs, Encoding, LayerName, Lines, Option, Seed, Snap
from urbanmorph_gis.toolkit.result import Result
from urbanmorph_gis.tools._syntax_options import (
    UNLINKS_LAYER,
    Gap,
    NoChoice,
    SampleSize,
    UnlinkDistance,
    Unlinks,
)

_STUBS = 25.0


@tool(
    "Angular segment analysis",
    group="Space syntax",
    layers=[Layer("segments", "line", "Segments", colour_by="nain_"), UNLINKS_LAYER],
    figures={"segments": "Segments", "components": "Separate parts", "length_m": "Length (m)"},
)
def angular(
    source: Lines,
    *,
    radii: Sequence[str | float] = ("n", 800),
    keep_segments: bool = False,
    from_axial: bool = False,
    stubs: Annotated[float, Option(unit="%", minimum=0, maximum=100)] = _STUBS,
    unlinks: Unlinks = None,
    weight: str | None = None,
    no_choice: NoChoice = False,
    sample: SampleSize = None,
    seed: Seed = 0,
    snap: Snap = 0.1,
    crossings: Crossings = "bridge",
    gap: Gap = 0.0,
    unlink_distance: UnlinkDistance = 5.0,
    layer: LayerName = None,
    encoding: Encoding = None,
    crs: Crs = None,
) -> Result:
    """Measure the integration and choice of street segments, along the routes that turn least.

    A right angle is one unit of depth, whether at a junction or along a curve. Integration and NAIN are high
    where the other segments are few turns away; choice and NACH are high where many routes pass.
    Centre lines are cleaned, and then run from junction to junction. Radius n takes time in proportion to
    the square of the map: on a whole city, give metric radii or `sample`.

    Args:
        source: Street centre lines, or axial lines with `from_axial`.
        radii: How many metres out to count, along the route, such as n,800. Radius n is the whole map.
        keep_segments: Take each row as one segment: nothing is split, merged or dropped.
        from_axial: The input is an axial map, to be cut into segments where its lines meet.
        stubs: With `from_axial`, remove end pieces shorter than this share of their axial line.
        weight: Add weighted measures. Give 'length', or a field of amounts such as residents.

    Examples:
        >>> from urbanmorph_gis import sample_path
        >>> segments = angular(sample_path(), radii=[400]).segments
        >>> [name for name in segments if name.endswith("_400")]
        ['node_count_400', 'total_depth_400', 'integration_400', 'nain_400', 'choice_400', 'nach_400']
    """
    from urbanmorph_gis.analysis.syntax.radii import parse_radii
    from urbanmorph_gis.io.inputs import Inputs
    from urbanmorph_gis.tools._segments import angular_result, axial_segments, row_segments, street_segments
    from urbanmorph_gis.tools._streets import read_streets
    from urbanmorph_gis.tools._syntax import read_axial

    metres = parse_radii(radii, steps=False)
    if keep_segments and (from_axial or crossings == "join"):
        other = "--from-axial" if from_axial else "--crossings join"
        raise InputError(f"--keep-segments keeps each row whole, and {other} cuts them. Leave one out.")
    if unlinks is not None and not from_axial:
        raise InputError(
            "--unlinks is for axial maps: add --from-axial. Centre lines that cross without a shared vertex "
            "are already apart."
        )
    for option, ignored in (
        ("stubs", stubs != _STUBS and not from_axial),
        ("gap", gap > 0 and not from_axial),
        ("snap", snap != 0.1 and from_axial),
    ):
        if ignored:
            progress.warn(
                f"--{option} has no effect {'with' if from_axial else 'without'} --from-axial. "
                "Axial lines take --gap and --stubs; centre lines take --snap."
            )
    inputs = Inputs(crs=crs, encoding=encoding)
    if from_axial:
        given = read_axial(inputs, source, unlinks, layer=layer, gap=gap, unlink_distance=unlink_distance)
        segment_map = axial_segments(inputs, given, stubs)
    elif keep_segments:
        segment_map = row_segments(inputs, inputs.read(source, "line", layer=layer), snap)
    else:
        town = read_streets(inputs, source, layer=layer, snap=snap, crossings=crossings)
        segment_map = street_segments(town)
    return angular_result(segment_map, metres, weight=weight, choice=not no_choice, sample=sample, seed=seed)
