"""Many runs at once: sweeps, the zoning search and comparisons."""
