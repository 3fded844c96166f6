"""The charts and the map."""
