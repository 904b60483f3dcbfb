"""Raimbault's district model: a cellular automaton coupled to a growing road network."""
