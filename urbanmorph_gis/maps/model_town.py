"""The real town that `--like` names, read as a manner to grow in."""

from typing import Annotated, Any

from urbanmorph_gis import progress
from urbanmorph_gis.analysis.streets import topology
from urbanmorph_gis.analysis.streets.manner import Manner, manner_of
from urbanmorph_gis.errors import InputError
from urbanmorph_gis.io.inputs import Source
from urbanmorph_gis.io.locations import local_path
from urbanmorph_gis.maps.files import read_main
from urbanmorph_gis.maps.likeness import warn_of_walls
from urbanmorph_gis.maps.site_land import ON_LAND, LandOptions, StreetSite
from urbanmorph_gis.maps.streets import StreetOptions, clean_streets
from urbanmorph_gis.maps.ways import ways_of_a_model
from urbanmorph_gis.network.model import Network
from urbanmorph_gis.toolkit.parameters import Option
from urbanmorph_gis.toolkit.signatures import defaults

_FEWEST_JUNCTIONS = 5
_FEWEST_BLOCKS_OF_A_TOWN = 10
_FAR_OFF = 1.6
_SLIVERY = 0.5  # of a square whose side is the mean link; a grid has 1


class ModelOptions(LandOptions, total=False):
    like: Annotated[
        Source | None,
        Option("vector", geometry=("line",), label="Grow like this town", help="A real town's streets."),
    ]


def read_model(source: Source, options: ModelOptions) -> tuple[Manner, ModelOptions]:
    """As `read_model_streets`, with their manner."""
    network, options = read_model_streets(source, options)
    manner = manner_of(network)
    if not options["simplify"] and 0 < (manner.block_area_m2 or 0) < _SLIVERY * manner.link_length_m**2:
        progress.warn(
            f"The model town's median block, {manner.block_area_m2:,.0f} m2, is small for its streets, "
            "as when roundabouts and dual carriageways count as blocks. To merge them, pass --simplify."
        )
    return manner, options


def read_model_streets(source: Source, options: ModelOptions) -> tuple[Network, ModelOptions]:
    """Read a town, which may lie anywhere. Also give the options that are left for the site.

    Options that describe one file apply to it only if it is the only input, or is the site's own streets.
    """
    given: dict[str, Any] = dict(options)
    alone, streets = all(given[role] is None for role in ON_LAND), options["streets"]
    if not (alone or source is streets or (local_path(source) and str(source) == str(streets))):
        given |= dict.fromkeys(("layer", "where", "levels"))
        given["crs"] = "none" if options["crs"] == "none" else None
    elif alone and options["origin"] is not None and options["crs"] != "none":
        given["crs"] = None  # it says what the origin is in
    reading = defaults(StreetOptions, **given)
    inputs, features = read_main(source, reading, "line", prefer="streets")
    if alone:
        crs = None if options["origin"] is None else options["crs"] or inputs.frame.crs
        options = options | {"layer": None, "where": None, "crs": crs}
    warn_of_walls(features)
    reading["ways"] = ways_of_a_model(features, reading)
    network = clean_streets(inputs, features, reading).network
    if (junctions := int((network.degree >= 3).sum())) < _FEWEST_JUNCTIONS:
        raise InputError(
            f"{features.name} has {junctions} junctions, too few to show a town's manner. Give --like a "
            "larger map or, if its lines meet where they cross, pass --crossings join."
        )
    return network, options


def own_manner(site: StreetSite) -> Manner | None:
    """The manner of the streets that growth starts from, if they are a town and not just a few roads."""
    if site.features is None or topology.circuit_count(site.network) < _FEWEST_BLOCKS_OF_A_TOWN:
        return None
    return manner_of(site.network)


def warn_of_scale(option: str, value: float, fitting: float) -> None:
    """Say so if the `value` of the option that sets the scale is far from the one `fitting` the map."""
    if not 1 / _FAR_OFF <= value / fitting <= _FAR_OFF:
        progress.warn(
            f"A {option} of {value:g} m makes a much {'finer' if value < fitting else 'coarser'} pattern "
            "than the map's own. To grow in its manner, give the same map to --like; "
            f"or use --{option} {fitting:.3g}."
        )
