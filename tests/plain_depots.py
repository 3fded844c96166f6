"""A small made-up model of depots and shops, for tests to add rules to."""

import numpy as np
import pyomo.environ as pyo


def depots(seed=0, sites=4, shops=9, is_single=False):
    """Each shop's shares, with no capacities yet."""
    random, m = np.random.default_rng(seed), pyo.ConcreteModel()
    m.sites, m.shops = pyo.RangeSet(0, sites - 1), pyo.RangeSet(0, shops - 1)
    m.demand = random.integers(5, 30, shops).tolist()
    m.room = 2.2 * sum(m.demand) / sites + 30
    m.open = pyo.Var(m.sites, within=pyo.Binary)
    m.share = pyo.Var(m.sites, m.shops, within=pyo.Binary if is_single else pyo.NonNegativeReals)
    m.met = pyo.Constraint(m.shops, rule=lambda m, j: sum(m.share[:, j]) == 1)
    m.sent = pyo.Expression(m.sites, m.shops, rule=lambda m, i, j: m.demand[j] * m.share[i, j])
    m.rules = pyo.ConstraintList()
    freight = sum(random.uniform(1, 9) * sent for sent in m.sent.values())
    m.cost = pyo.Objective(expr=freight + sum(random.uniform(80, 200) * each for each in m.open.values()))
    return m


def with_capacities(m):
    for i in m.sites:
        m.rules.add(sum(m.sent[i, :]) <= m.room * m.open[i])
    return m
