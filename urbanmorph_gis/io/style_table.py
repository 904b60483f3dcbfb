"""The table in which a GeoPackage keeps its layers' styles for QGIS."""

import sqlite3
from collections.abc import Mapping
from contextlib import closing
from pathlib import Path

STYLE_TABLE = "layer_styles"
# QGIS's own layout.
_CREATE = """
CREATE TABLE layer_styles (
    id INTEGER PRIMARY KEY AUTOINCREMENT NOT NULL, f_table_catalog TEXT(256), f_table_schema TEXT(256),
    f_table_name TEXT(256), f_geometry_column TEXT(256), styleName TEXT(30), styleQML TEXT, styleSLD TEXT,
    useAsDefault BOOLEAN, description TEXT, owner TEXT(30), ui TEXT(30), update_time DATETIME
);
INSERT INTO gpkg_contents (table_name, data_type, identifier, srs_id)
VALUES ('layer_styles', 'attributes', 'layer_styles', 0);
"""
_INSERT = """
INSERT INTO layer_styles (
    f_table_catalog, f_table_schema, f_table_name, f_geometry_column, styleName, styleQML, useAsDefault,
    description
)
SELECT '', '', table_name, column_name, :name, :qml, :first, :name FROM gpkg_geometry_columns
WHERE lower(table_name) = lower(:layer)
"""


def store_styles(path: Path, styles: Mapping[str, Mapping[str, str]]) -> None:
    """Give layers their QML styles by name, the first as the default. Other layers keep theirs."""
    try:
        with closing(sqlite3.connect(path)) as package, package:
            if not package.execute("PRAGMA table_info(layer_styles)").fetchall():
                if not any(styles.values()):
                    return
                package.executescript(_CREATE)
            for layer, named in styles.items():
                package.execute("DELETE FROM layer_styles WHERE lower(f_table_name) = lower(?)", [layer])
                for position, (name, qml) in enumerate(named.items()):
                    package.execute(
                        _INSERT, {"layer": layer, "name": name, "qml": qml, "first": not position}
                    )
    except sqlite3.Error as error:
        raise OSError(f"its styles cannot be stored: {error}") from error
