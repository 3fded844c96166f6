"""Hand the heuristic's design to Pyomo's own HiGHS interface. `gscn.solve(model)` does this, and more."""

import pyomo.environ as pyo

import gscn_pyomo as gscn

network = gscn.generate_network(customers=20, warehouses=8, manufacturers=5, seed=1)
model = gscn.build_model(network.replace(settings={"integer_flows": False}))

pyo.SolverFactory("prmpa").solve(model, timelimit=5)
pyo.SolverFactory("appsi_highs").solve(model, warmstart=True, tee=True, timelimit=30)
print(f"Cost: {pyo.value(model.total_cost):,.2f}")
