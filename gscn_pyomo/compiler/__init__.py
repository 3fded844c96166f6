"""From a live Pyomo model to arrays."""
