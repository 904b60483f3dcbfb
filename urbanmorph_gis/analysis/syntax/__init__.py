"""Space syntax: depth, integration and choice, on axial lines and on segments."""
