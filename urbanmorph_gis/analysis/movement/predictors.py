"""What footfall is predicted from: measures of the streets, and of the places near them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from urbanmorph_gis.analysis.movement.walks import Walks
from urbanmorph_gis.analysis.syntax.radii import Radius, reach_words
from urbanmorph_gis.analysis.syntax.segments import Segments
from urbanmorph_gis.arrays import Floats, Ints
from urbanmorph_gis.network.junctions import chains, matched_pairs, turns_of

_HALF_DISTANCES = np.array([50.0, 150.0, 400.0])
_FARTHEST = 1600.0  # metres
_STRAIGHT_ON = 30.0  # degrees


@dataclass(frozen=True)
class Predictor:
    """Those of one `group` say much the same, and are shrunk together."""

    group: str
    label: str
    values: Floats


def street_predictors(
    segments: Segments,
    street: Ints,
    angular: Mapping[str, Floats],
    metric: Mapping[str, Floats],
    radii: Sequence[Radius],
) -> list[Predictor]:
    """From `whole_streets` and the columns of both analyses. A segment that reaches no other gets 0."""
    main, lengths = "Main streets", np.bincount(street, segments.lines.lengths)
    found = [Predictor(main, "Length of the whole street", np.log(lengths[street]))]
    for radius in radii:
        name, reach = radius.name, reach_words(radius.name)
        for group, label, values in (
            ("Routes that turn least", "NACH", angular[f"nach_{name}"]),
            # A logarithm tells a dead end from a lane, but hardly a lane from a high street.
            (main, "Angular choice", np.sqrt(angular[f"choice_{name}"])),
            ("Few turns from other streets", "NAIN", np.log(angular[f"nain_{name}"])),
            ("Shortest routes", "Metric choice", np.log1p(metric[f"choice_{name}"])),
            (
                "Streets near by",
                "Streets",
                np.log(metric[f"node_count_{name}"] ** 2 / metric[f"total_depth_{name}"]),
            ),
            ("Direct walks", "Straightness", metric[f"straightness_{name}"]),
        ):
            found.append(Predictor(group, f"{label} {reach}", np.nan_to_num(values)))
    return found


def place_predictors(walks: Walks, amounts: Floats) -> list[Predictor]:
    """From the walks of every segment to the places. They do not depend on the unit of the amounts."""
    shares = amounts / (amounts[walks.place].mean() or 1)
    gravity = walks.sums(shares, np.full(len(_HALF_DISTANCES), _FARTHEST), _HALF_DISTANCES)[:, :, 2]
    flows = walks.flows(walks.segments.lines.lengths / 100, _FARTHEST / 2)
    near = "Places near by"
    return [
        Predictor(
            near, "Nearness of the nearest place", -np.log(np.minimum(walks.metres, 2 * _FARTHEST) + 25)
        ),
        *(
            Predictor(near, f"Places, halving every {half:g} m", np.log1p(sums))
            for half, sums in zip(_HALF_DISTANCES, gravity.T, strict=True)
        ),
        Predictor("Routes to places", "Walks to the nearest place", np.log1p(flows)),
    ]


def whole_streets(segments: Segments) -> Ints:
    """Number the runs of segments that go straight on into each other."""
    network = segments.lines.network(segments.ends, np.arange(len(segments.lines)))
    turns = turns_of(network)
    return chains(network, turns, matched_pairs(network, turns, _STRAIGHT_ON))
