"""The names of streets, from the fields that the usual sources keep them in."""

import numpy as np
from numpy.typing import NDArray

from urbanmorph_gis.io.features import Features

_FIELDS = (
    *("name", "street_name", "streetname", "street", "roadname", "road_name", "fullname", "name1", "name_1"),
    *("nom", "nom_voie", "nom_voie_g", "nom_rue_g", "nom_1_gauche", "nombre", "nome", "naam", "strasse"),
)


def street_names(features: Features) -> NDArray[np.object_]:
    """Each row's name, or "" if it has none."""
    columns = {str(column).lower(): column for column in features.table.columns}
    for field in filter(columns.__contains__, _FIELDS):
        if (values := features.table[columns[field]]).notna().any():
            return np.asarray(values.astype("string").fillna("").str.strip().to_numpy(object))
    return np.full(len(features.table), "", object)
