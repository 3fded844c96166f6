"""The four methods, their Pyomo plugins and their result."""
