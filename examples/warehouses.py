"""The textbook warehouse problem, with made-up data. Run it with Python, or with `gscn solve warehouses.py`."""

import pyomo.environ as pyo

import gscn_pyomo  # noqa: F401, as it only registers the solvers

rent = {"Leeds": 900, "Bristol": 700, "Glasgow": 650}
room = {"Leeds": 120, "Bristol": 80, "Glasgow": 60}
demand = {"London": 70, "Cardiff": 25, "York": 30, "Perth": 20}
rate = {
    "Leeds": {"London": 19.5, "Cardiff": 23, "York": 2.5, "Perth": 26},
    "Bristol": {"London": 12, "Cardiff": 4.5, "York": 22.5, "Perth": 41},
    "Glasgow": {"London": 40.5, "Cardiff": 39.5, "York": 21, "Perth": 6},
}

model = pyo.ConcreteModel()
model.rented = pyo.Var(list(rent), domain=pyo.Binary)
model.sent = pyo.Var(list(rent), list(demand), domain=pyo.NonNegativeReals)
model.served = pyo.Constraint(list(demand), rule=lambda m, town: sum(m.sent[:, town]) >= demand[town])
model.fits = pyo.Constraint(list(rent), rule=lambda m, depot: sum(m.sent[depot, :]) <= room[depot] * m.rented[depot])
freight = sum(rate[depot][town] * model.sent[depot, town] for depot, town in model.sent)
model.bill = pyo.Objective(expr=freight + sum(rent[depot] * model.rented[depot] for depot in rent))

if __name__ == "__main__":
    results = pyo.SolverFactory("hybrid").solve(model)
    print(f"{results.solver.termination_condition}: {pyo.value(model.bill):,.2f}")
