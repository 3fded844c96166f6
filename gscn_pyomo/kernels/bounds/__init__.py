"""Lagrangian bounds by the volume algorithm, by tier and by facility."""
