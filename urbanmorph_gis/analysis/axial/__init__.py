"""Axial maps from open space, cells or centre lines, and the rank order of their lengths."""
