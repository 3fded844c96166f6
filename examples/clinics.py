"""A p-median model with single sourcing, as an abstract Pyomo model. The data in clinics.dat is made up.

pyomo solve --solver=hybrid clinics.py clinics.dat
"""

import pyomo.environ as pyo

model = pyo.AbstractModel()
model.towns = pyo.Set()
model.patients = pyo.Param(model.towns)
model.minutes = pyo.Param(model.towns, model.towns)
model.clinics = pyo.Param()
model.places = pyo.Param()

model.hosts = pyo.Var(model.towns, domain=pyo.Binary)
model.treats = pyo.Var(model.towns, model.towns, domain=pyo.Binary)


@model.Constraint(model.towns)
def one_clinic(m, town):
    return sum(m.treats[:, town]) == 1


@model.Constraint(model.towns)
def enough_places(m, host):
    return sum(m.patients[town] * m.treats[host, town] for town in m.towns) <= m.places * m.hosts[host]


@model.Constraint()
def budget(m):
    return sum(m.hosts.values()) == m.clinics


@model.Objective()
def travel(m):
    return sum(m.patients[town] * m.minutes[host, town] * m.treats[host, town] for host, town in m.treats)
