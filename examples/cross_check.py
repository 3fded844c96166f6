"""Hold the heuristic to the exact solver, on a made-up network."""

import gscn_pyomo as gscn

model = gscn.build_model(gscn.generate_network(customers=40, warehouses=12, manufacturers=6, seed=1))
print(gscn.cross_check(model, time_limit=30))
