"""Isovists and visibility graphs."""
