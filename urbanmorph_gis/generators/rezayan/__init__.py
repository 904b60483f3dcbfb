"""Rezayan, Delavar, Frank and Mansouri (2010): a town grown one building at a time by seven rules."""
