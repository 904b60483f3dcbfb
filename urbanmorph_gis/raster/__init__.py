"""The georeferenced grid, and the ways between geometry and cells."""
