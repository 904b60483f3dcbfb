"""One module per tool: read, call the domain, return a result.

Heavy libraries are imported inside each function, so that help and the catalogue answer at once.
"""
