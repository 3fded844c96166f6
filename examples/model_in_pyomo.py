"""Change the Pyomo model, and keep the fast solver. The data in bicycles/ is made up."""

from pathlib import Path

import pyomo.environ as pyo

import gscn_pyomo as gscn

model = gscn.build_model(gscn.read_network(Path(__file__).parent / "bicycles"))
model.one_french_hub = pyo.Constraint(expr=model.open_warehouse["Lyon"] + model.open_warehouse["Orléans"] <= 1)
model.spread_the_risk = pyo.Constraint(expr=model.make["Wrocław"] <= 0.4 * model.total_made)
model.pollution_limit = 66
print(gscn.explain(model))

pyo.SolverFactory("prmpa").solve(model, timelimit=5, options={"seed": 1})
print(f"Cost: {pyo.value(model.total_cost):,.2f}")
print("Verified:", gscn.verify(model).feasible)
