"""What a dialog calls an option. A name means the same in every tool, so its label is given once."""

_LABELS = {
    "activity_count": "Number of activities",
    "angle": "Greatest angle for going straight on",
    "at": "Viewpoint",
    "block": "Side of the entropy window",
    "boundary": "Boundary",
    "built_value": "Values that are built",
    "bridges": "Streets cross excluded land",
    "capture": "Chance of stopping at a resource",
    "cell": "Cell size",
    "centre_count": "Number of random centres",
    "count": "Number of buildings",
    "coverage": "Open space that must see a line",
    "crossings": "Where lines cross without a shared vertex",
    "datum": "Point on the datum route",
    "diagonals": "Cells connect at their corners",
    "enumerate": "List every outcome",
    "every": "Steps between rows of the time series",
    "exclude": "Land that cannot be built on",
    "extract": "Local OpenStreetMap extract",
    "from_axial": "The input is an axial map",
    "gap": "Widest gap to close",
    "history": "History file",
    "join": "Joining rule",
    "keep_segments": "Keep each row as one segment",
    "max_length": "Longest new street",
    "max_plans": "Most plans to score",
    "min_area": "Smallest area to keep",
    "no_axial": "Leave out the axial map",
    "nominatim_url": "Nominatim server",
    "open_value": "Values that are open space",
    "overpass_url": "Overpass server",
    "paths": "Include footways and service roads",
    "polygons": "The polygons are",
    "potential": "Potential field",
    "roads": "Number of starting roads",
    "sample": "Origins to sample at radius n",
    "scheduler": "Dask scheduler",
    "seed": "Random seed",
    "set": "Options to hold fixed",
    "simplify": "Simplify dual carriageways and roundabouts",
    "size": "Side of the grid",
    "snap": "Snapping distance",
    "step_from": "Step depth from these places",
    "step_where": "Step depth from rows where",
    "street_width": "Width of the existing streets",
    "stubs": "Remove stubs shorter than",
    "target": "Real town to fit",
    "title": "Report title",
    "vary": "Options to vary",
    "ways": "OpenStreetMap ways to use",
    "width": "Street width",
    "window": "Side of a fixed window",
}


def label_for(name: str) -> str:
    """The label of an option that declares none.

    >>> label_for("snap"), label_for("rule_set")
    ('Snapping distance', 'Rule set')
    """
    return _LABELS.get(name) or name.replace("_", " ").capitalize()
