"""The `angular` tool."""

from collections.abc import Sequence
from typing import Annotated, Unpack

from urbanmorph_gis import progress
from urbanmorph_gis.analysis.syntax.radii import parse_radii
from urbanmorph_gis.errors import InputError
from urbanmorph_gis.maps.axial import AxialOptions, read_axial
from urbanmorph_gis.maps.files import read_main
from urbanmorph_gis.maps.segments import STUBS, axial_segments, row_segments, street_segments
from urbanmorph_gis.maps.streets import StreetOptions, read_streets, warn_of_street_options
from urbanmorph_gis.results.angular import ANGULAR_RADII, SEGMENTS_LAYER, angular_analysis
from urbanmorph_gis.results.line_measures import UNLINKS_LAYER, NoChoice, SampleSize, Weight
from urbanmorph_gis.toolkit.declaration import tool
from urbanmorph_gis.toolkit.options import Lines, Seed
from urbanmorph_gis.toolkit.parameters import Option
from urbanmorph_gis.toolkit.result import Result
from urbanmorph_gis.toolkit.signatures import defaults


class SegmentOptions(StreetOptions, AxialOptions, total=False):
    pass


@tool(
    "Angular segment analysis",
    layers=[SEGMENTS_LAYER, UNLINKS_LAYER],
    figures={"segments": "Segments", "components": "Separate parts", "length_m": "Length (m)"},
    shown="source ways simplify radii weight from_axial keep_segments no_choice crossings",
)
def angular(
    source: Lines,
    *,
    radii: Sequence[str | float] = ANGULAR_RADII,
    keep_segments: bool = False,
    from_axial: bool = False,
    stubs: Annotated[float, Option(unit="%", minimum=0, maximum=100)] = STUBS,
    weight: Weight = None,
    no_choice: NoChoice = False,
    sample: SampleSize = None,
    seed: Seed = 0,
    **reading: Unpack[SegmentOptions],
) -> Result:
    """Measure the integration and choice of street segments, along the routes that turn least.

    A right angle is one unit of depth, whether at a junction or along a curve. Integration and NAIN are high
    where the other segments are few turns away; choice and NACH are high where many routes pass.
    Centre lines are cleaned, and then run from junction to junction. Radius n takes time in proportion to
    the square of the map: on a whole city, give metric radii or --sample. Segments whose radius reaches the
    map's edge are marked in `cut_short`, and drawn faint.

    Args:
        source: Street centre lines, or axial lines with --from-axial.
        radii: How many metres out to count, along the route, such as n,800. Radius n is the whole map.
        keep_segments: Take each row as one segment: nothing is split, merged or dropped.
        from_axial: The input is an axial map, to be cut into segments where its lines meet.
        stubs: With --from-axial, remove end pieces shorter than this share of their axial line.

    Examples:
        >>> from urbanmorph_gis import sample_path
        >>> segments = angular(sample_path(), radii=[400]).segments
        >>> [name.removesuffix("_400") for name in segments if name.endswith("_400")]
        ['node_count', 'total_depth', 'integration', 'nain', 'choice', 'nach', 'cut_short']
    """
    metres = parse_radii(radii, steps=False)
    if keep_segments and (from_axial or reading["crossings"] == "join"):
        other = "--from-axial" if from_axial else "--crossings join"
        raise InputError(f"--keep-segments keeps each row whole, and {other} cuts them. Leave one out.")
    if keep_segments and reading["simplify"]:
        raise InputError("--keep-segments keeps each row whole, and --simplify merges them. Leave one out.")
    if reading["unlinks"] is not None and not from_axial:
        raise InputError(
            "--unlinks is for axial maps: add --from-axial. Centre lines that cross without a shared vertex "
            "are already apart."
        )
    for option, ignored in (
        ("stubs", stubs != STUBS and not from_axial),
        ("gap", reading["gap"] > 0 and not from_axial),
        ("snap", reading["snap"] != defaults(StreetOptions)["snap"] and from_axial),
    ):
        if ignored:
            progress.warn(
                f"--{option} has no effect {'with' if from_axial else 'without'} --from-axial. "
                "Axial lines take --gap and --stubs; centre lines take --snap."
            )
    if from_axial:
        warn_of_street_options(reading, "an axial map")
        given = axial_segments(read_axial(source, reading), stubs)
    elif keep_segments:
        given = row_segments(*read_main(source, reading, "line"), reading)
    else:
        given = street_segments(read_streets(source, reading))
    found = angular_analysis(given, metres, weight=weight, choice=not no_choice, sample=sample, seed=seed)
    return Result(found.summary, layers=found.layers())
