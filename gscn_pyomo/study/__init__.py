"""Many solves at once: fronts, sweeps and the comparison of algorithms."""
