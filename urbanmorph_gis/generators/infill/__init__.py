"""Laying out a site: the streets that reach it are carried on, and Courtat's settlements fill the rest."""
