"""Table I of Courtat, Gloaguen and Douady (2011): ten French towns and their centres."""

from typing import NamedTuple


class Town(NamedTuple):
    """One half-row of the table. `residual` is that of the length fit."""

    name: str
    organic_ratio: float
    meshedness: float
    anisotropy: float
    length_km: float
    streets: int
    topo_radius: int
    residual: float


WHOLE_TOWNS = (
    Town("Angoulême", 0.80, 0.28, 0.46, 300, 1628, 14, 0.21),
    Town("Avignon", 0.85, 0.23, 0.59, 625, 3348, 13, 0.12),
    Town("Caen", 0.79, 0.29, 0.53, 485, 3045, 11, 0.08),
    Town("Carcassonne", 0.86, 0.20, 0.66, 483, 1997, 20, 0.17),
    Town("Dijon", 0.75, 0.33, 0.39, 558, 2605, 14, 0.14),
    Town("Grenoble", 0.74, 0.32, 0.61, 361, 1638, 10, 0.17),
    Town("Lyon", 0.66, 0.47, 0.53, 837, 3606, 15, 0.17),
    Town("Rennes", 0.82, 0.26, 0.79, 625, 3538, 15, 0.20),
    Town("Rouen", 0.71, 0.38, 0.69, 348, 1770, 17, 0.19),
    Town("Troyes", 0.81, 0.28, 0.87, 230, 1079, 9, 0.17),
)
TOWN_CENTRES = (
    Town("Angoulême", 0.73, 0.37, 0.29, 39, 261, 7, 0.20),
    Town("Avignon", 0.82, 0.30, 0.73, 240, 1607, 9, 0.12),
    Town("Caen", 0.76, 0.34, 0.67, 128, 797, 9, 0.22),
    Town("Carcassonne", 0.72, 0.38, 0.89, 66, 296, 6, 0.42),
    Town("Dijon", 0.66, 0.42, 0.74, 149, 860, 8, 0.33),
    Town("Grenoble", 0.70, 0.40, 0.74, 119, 576, 6, 0.29),
    Town("Lyon", 0.53, 0.51, 0.93, 183, 606, 6, 0.24),
    Town("Rennes", 0.77, 0.30, 0.80, 192, 1041, 7, 0.17),
    Town("Rouen", 0.66, 0.43, 0.85, 141, 788, 7, 0.13),
    Town("Troyes", 0.67, 0.42, 0.92, 48, 248, 6, 0.41),
)
