"""Files, coordinate systems and units: dealt with here, once."""
