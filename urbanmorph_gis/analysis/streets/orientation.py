"""Angular density and anisotropy."""

import numpy as np

from urbanmorph_gis.arrays import Floats
from urbanmorph_gis.network.junctions import ANGLE_DECIMALS
from urbanmorph_gis.network.model import Network

BIN_DEGREES = 2
BINS = 180 // BIN_DEGREES


def angular_density(network: Network) -> Floats:
    """The share of street length in each 2-degree bin of direction, anticlockwise from east (Eq. 13).

    Bins are centred on 0, 2, 4... degrees, so that no bin's edge splits a grid laid to the compass.
    """
    vectors, _ = network.pieces()
    degrees = np.degrees(np.arctan2(vectors[:, 1], vectors[:, 0])).round(ANGLE_DECIMALS)
    lengths = np.bincount(
        np.floor(degrees / BIN_DEGREES + 0.5).astype(int) % BINS, np.hypot(*vectors.T), BINS
    )
    return np.asarray(lengths / lengths.sum())


def anisotropy(density: Floats) -> float:
    """1 - the ratio of the eigenvalues of the inertia of density x (cos 2t, sin 2t), centred (Eq. 14).

    >>> round(anisotropy(np.full(BINS, 1 / BINS)), 9)
    0.0
    """
    doubled = 2 * np.radians(np.arange(BINS) * BIN_DEGREES)
    smaller, larger = np.linalg.eigvalsh(np.cov(density * np.cos(doubled), density * np.sin(doubled)))
    return float(np.clip(1 - smaller / larger, 0, 1))
