"""The textbook warehouse problem, in plain Pyomo. The data is made up.

Run it with Python, or solve it with `gscn solve warehouses.py`.
"""

import pyomo.environ as pyo

import gscn_pyomo  # noqa: F401  # registers the solvers

rent = {"Leeds": 900, "Bristol": 700, "Glasgow": 650}
room = {"Leeds": 120, "Bristol": 80, "Glasgow": 60}
demand = {"London": 70, "Cardiff": 25, "York": 30, "Perth": 20}
miles = {
    "Leeds": {"London": 195, "Cardiff": 230, "York": 25, "Perth": 260},
    "Bristol": {"London": 120, "Cardiff": 45, "York": 225, "Perth": 410},
    "Glasgow": {"London": 405, "Cardiff": 395, "York": 210, "Perth": 60},
}

model = pyo.ConcreteModel()
model.rented = pyo.Var(list(rent), domain=pyo.Binary)
model.share = pyo.Var(list(rent), list(demand), domain=pyo.UnitInterval)


@model.Constraint(list(demand))
def served(m, town):
    return sum(m.share[:, town]) == 1


@model.Constraint(list(rent))
def fits(m, depot):
    return sum(demand[town] * m.share[depot, town] for town in demand) <= room[depot] * m.rented[depot]


freight = sum(0.1 * miles[depot][town] * demand[town] * model.share[depot, town] for depot, town in model.share)
model.bill = pyo.Objective(expr=sum(rent[depot] * model.rented[depot] for depot in rent) + freight)

if __name__ == "__main__":
    results = pyo.SolverFactory("hybrid").solve(model)
    print(f"{results.solver.termination_condition}: {pyo.value(model.bill):,.2f}")
    print("Rent", [depot for depot in rent if model.rented[depot].value])
