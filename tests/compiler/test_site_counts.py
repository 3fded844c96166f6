"""A rule counts a tier's sites only if it holds them all, with one weight."""

import pyomo.environ as pyo
import pytest

from gscn_pyomo.compiler.compiled import compile_model

SITES, CUSTOMERS = range(6), range(9)


def medians(rules):
    model = pyo.ConcreteModel()
    model.open = pyo.Var(SITES, within=pyo.Binary)
    model.serves = pyo.Var(SITES, CUSTOMERS, bounds=(0, 1))
    model.met = pyo.Constraint(CUSTOMERS, rule=lambda m, j: sum(m.serves[:, j]) == 1)
    model.link = pyo.Constraint(SITES, CUSTOMERS, rule=lambda m, i, j: m.serves[i, j] <= m.open[i])
    model.rules = pyo.ConstraintList()
    for rule in rules(list(model.open.values())):
        model.rules.add(rule)
    distance = sum((1 + abs(1.5 * i - j)) * model.serves[i, j] for i, j in model.serves)
    model.cost = pyo.Objective(expr=distance + sum(model.open.values()))
    return model


@pytest.mark.parametrize(
    "rules, fewest, most",
    [
        (lambda sites: [sum(sites) == 3], 3, 3),
        (lambda sites: [-2 * sum(sites) >= -9, sum(sites) >= 2, sum(sites) <= 5], 2, 4),
        (lambda sites: [sum(sites) <= 4, sum(sites[:4]) <= 2], 1, 4),
        (lambda sites: [sum(sites) <= 4, sum(sites) + sites[0] <= 3], 1, 4),
    ],
)
def test_the_search_knows_how_many_sites_may_open(rules, fewest, most):
    sites = compile_model(medians(rules)).layout.sites
    assert (sites.need.tolist(), sites.most_open.tolist()) == ([fewest], [most])
