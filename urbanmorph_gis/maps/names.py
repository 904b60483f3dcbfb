"""The names of streets, from the fields that the usual sources keep them in."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

_FIELDS = (
    *("name", "street_name", "streetname", "street", "roadname", "road_name", "fullname", "name1", "name_1"),
    *("nom", "nom_voie", "nom_voie_g", "nom_rue_g", "nom_1_gauche", "nombre", "nome", "naam", "strasse"),
)


def street_names(table: pd.DataFrame) -> NDArray[np.object_]:
    """Each row's name, or "" if it has none."""
    columns = {str(column).lower(): column for column in table.columns}
    for field in filter(columns.__contains__, _FIELDS):
        if (values := table[columns[field]]).notna().any():
            return np.asarray(values.astype("string").fillna("").str.strip().to_numpy(object))
    return np.full(len(table), "", object)
