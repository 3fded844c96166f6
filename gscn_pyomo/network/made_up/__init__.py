"""Made-up networks of any size, in either kind of table. Each is feasible, and the same for the same seed."""
