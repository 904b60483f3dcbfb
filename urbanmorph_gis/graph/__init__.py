"""Compiled searches on graphs held as arrays. Nothing here knows any geometry."""
