"""Walks to places, counts of people, and what a proposal changes."""
