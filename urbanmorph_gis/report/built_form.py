"""The report's section on blocks and buildings."""

from collections.abc import Mapping

from urbanmorph_gis.report.page import Fact, Section
from urbanmorph_gis.results.built_form import Forms

_BLOCK_FACTS = {
    "blocks": ("Blocks", "Areas that streets enclose, traffic islands included.", ""),
    "median_area_m2": ("Median block", "Small blocks give walkers more ways to choose from.", "m²"),
    "median_compactness": ("Block compactness", "The median: 1 for a circle, 0.64 for a square.", ""),
    "built_share": ("Built share", "How much of the blocks' area lies under buildings.", ""),
}
_BUILDING_FACTS = {
    "buildings": ("Buildings", "Footprints that were measured.", ""),
    "median_area_m2": ("Median footprint", "The grain of the town: small in old cores and suburbs.", "m²"),
    "median_elongation": ("Building elongation", "Median width over length: 1 is square, low is a slab.", ""),
    "median_shared_walls": (
        "Shared walls",
        "The median share of outline: 0 if detached, 0.5 in a terrace.",
        "",
    ),
}


def built_form_section(forms: Mapping[str, Forms]) -> Section:
    """From the `blocks` and the `buildings`, where there are any."""
    facts = [
        Fact(label, forms[part].summary[key], meaning, unit)
        for part, table in (("blocks", _BLOCK_FACTS), ("buildings", _BUILDING_FACTS))
        for key, (label, meaning, unit) in table.items()
        if part in forms and key in forms[part].summary
    ]
    return Section(" and ".join(forms).capitalize(), facts=facts)
