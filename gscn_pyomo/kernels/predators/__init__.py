"""The tuned PR-MPA: the predators loop, its repair and its local search."""
