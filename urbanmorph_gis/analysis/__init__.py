"""The analyses: axial maps, space syntax, streets and routes."""
