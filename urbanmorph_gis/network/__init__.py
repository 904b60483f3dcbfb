"""Centre lines to a clean graph, as arrays."""
