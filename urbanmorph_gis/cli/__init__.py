"""The command line, built from the catalogue."""
