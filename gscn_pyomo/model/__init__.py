"""The Pyomo formulation, and verification against it."""
