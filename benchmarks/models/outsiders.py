"""The benchmark networks as their own literature writes them in Pyomo. Nothing here uses the product."""

from pathlib import Path

import numpy as np
import pyomo.environ as pyo


def numbers(path: Path) -> np.ndarray:
    return np.array(path.read_text().split(), float)


def warehouse_location(
    capacity: np.ndarray, rent: np.ndarray, demand: np.ndarray, cost: np.ndarray, spelling: str, single: bool = False
) -> pyo.ConcreteModel:
    """`cost` is by warehouse and customer, for all of a demand. The spelling is shares, linked or quantities."""
    m = pyo.ConcreteModel()
    m.I, m.J = pyo.RangeSet(0, len(rent) - 1), pyo.RangeSet(0, len(demand) - 1)
    capacity, rent, demand, cost = (each.tolist() for each in (capacity, rent, demand, cost))
    m.y = pyo.Var(m.I, domain=pyo.Binary)
    rents = sum(rent[i] * m.y[i] for i in m.I)
    if spelling == "quantities":
        m.q = pyo.Var(m.J, m.I, domain=pyo.NonNegativeReals)
        m.room = pyo.Constraint(m.I, rule=lambda m, i: capacity[i] * m.y[i] >= sum(m.q[j, i] for j in m.J))
        m.need = pyo.Constraint(
            m.J,
            rule=lambda m, j: (
                (sum(m.q[j, i] for i in m.I), demand[j]) if single else sum(m.q[j, i] for i in m.I) >= demand[j]
            ),
        )
        if single:
            m.z = pyo.Var(m.J, m.I, domain=pyo.Binary)
            m.one = pyo.Constraint(m.J, rule=lambda m, j: sum(m.z[j, i] for i in m.I) <= 1)
            m.only = pyo.Constraint(m.J, m.I, rule=lambda m, j, i: m.q[j, i] <= 1e5 * m.z[j, i])
        m.total = pyo.Var()
        freight = sum(cost[i][j] / demand[j] * m.q[j, i] for i in m.I for j in m.J)
        m.accounts = pyo.Constraint(expr=m.total == rents + freight)
        m.goal = pyo.Objective(expr=m.total)
        return m
    m.x = pyo.Var(m.I, m.J, domain=pyo.Binary if single else pyo.UnitInterval)
    m.served = pyo.Constraint(m.J, rule=lambda m, j: sum(m.x[i, j] for i in m.I) == 1)
    if spelling == "linked":
        m.room = pyo.Constraint(m.I, rule=lambda m, i: sum(demand[j] * m.x[i, j] for j in m.J) <= capacity[i])
        m.link = pyo.Constraint(m.I, m.J, rule=lambda m, i, j: m.x[i, j] <= m.y[i])
    else:
        m.room = pyo.Constraint(m.I, rule=lambda m, i: sum(demand[j] * m.x[i, j] for j in m.J) <= capacity[i] * m.y[i])
    m.goal = pyo.Objective(expr=rents + sum(cost[i][j] * m.x[i, j] for i in m.I for j in m.J))
    return m


def orlib(path: Path, spelling: str) -> pyo.ConcreteModel:
    data = numbers(path)
    sites = int(data[0])
    rows = data[2 + 2 * sites :].reshape(-1, 1 + sites)
    return warehouse_location(
        data[2 : 2 + 2 * sites : 2], data[3 : 2 + 2 * sites : 2], rows[:, 0], rows[:, 1:].T, spelling
    )


def single(path: Path, spelling: str) -> pyo.ConcreteModel:
    data = numbers(path)
    sites, customers = int(data[0]), int(data[1])
    capacity, rent, demand, cost = np.split(data[2:], np.cumsum([sites, sites, customers]))
    return warehouse_location(capacity, rent, demand, cost.reshape(customers, sites).T, spelling, single=True)


def two_stages(sizes: list[int], data: np.ndarray, spelling: str) -> pyo.ConcreteModel:
    """The spelling is shares, linked (inequalities, and capacity on inflow) or quantities."""
    plants, depots, customers, products = sizes
    parts = np.split(
        data,
        np.cumsum([customers * products, plants * (products + 1), products * plants * depots, depots * (products + 1)]),
    )
    shapes = [(customers, -1), (plants, -1), (products, plants, depots), (depots, -1), (products, depots, customers)]
    demand, plant, inbound, depot, outbound = (
        part.reshape(shape).tolist() for part, shape in zip(parts, shapes, strict=True)
    )
    m = pyo.ConcreteModel()
    m.I, m.J, m.K, m.P = (pyo.RangeSet(0, size - 1) for size in sizes)
    m.y, m.z = pyo.Var(m.I, domain=pyo.Binary), pyo.Var(m.J, domain=pyo.Binary)
    m.x = pyo.Var(m.P, m.I, m.J, domain=pyo.NonNegativeReals)
    m.s = pyo.Var(m.P, m.J, m.K, domain=pyo.NonNegativeReals)

    def sent(p: int, j: int, k: int) -> object:
        return demand[k][p] * m.s[p, j, k] if spelling == "shares" else m.s[p, j, k]

    m.rows = pyo.ConstraintList()
    for p in m.P:
        for i in m.I:
            m.rows.add(sum(m.x[p, i, j] for j in m.J) <= plant[i][p] * m.y[i])
        for j in m.J:
            into, out = sum(m.x[p, i, j] for i in m.I), sum(sent(p, j, k) for k in m.K)
            m.rows.add(out <= into if spelling == "linked" else into == out)
            m.rows.add((into if spelling == "linked" else out) <= depot[j][p] * m.z[j])
        for k in m.K:
            got, wanted = sum(m.s[p, j, k] for j in m.J), 1 if spelling == "shares" else demand[k][p]
            m.rows.add(got >= wanted if spelling == "linked" else got == wanted)
    m.goal = pyo.Objective(
        expr=sum(plant[i][-1] * m.y[i] for i in m.I)
        + sum(depot[j][-1] * m.z[j] for j in m.J)
        + sum(inbound[p][i][j] * m.x[p, i, j] for p, i, j in m.x)
        + sum(outbound[p][j][k] * sent(p, j, k) for p, j, k in m.s)
    )
    return m


def tscflp(path: Path, spelling: str) -> pyo.ConcreteModel:
    data = numbers(path)
    return two_stages([*map(int, data[:3]), 1], data[3:], spelling)


def mauri(path: Path, spelling: str) -> pyo.ConcreteModel:
    data = numbers(path)
    return two_stages(list(map(int, data[:4])), data[4:], spelling)


def pmed(path: Path, spelling: str) -> pyo.ConcreteModel:
    """The spelling is shares (one row a site), linked (binary, one row a lane) or quantities (x[j, j] is the site)."""
    data = numbers(path).astype(int)
    nodes, medians = int(data[0]), int(data[2])
    way = np.full((nodes, nodes), np.inf)
    for one, other, length in data[3:].reshape(-1, 3):
        way[one - 1, other - 1] = way[other - 1, one - 1] = length
    np.fill_diagonal(way, 0)
    for via in range(nodes):
        way = np.minimum(way, way[:, via, None] + way[via])
    m, length = pyo.ConcreteModel(), way.tolist()
    m.N = pyo.RangeSet(0, nodes - 1)
    m.x = pyo.Var(m.N, m.N, domain=pyo.UnitInterval if spelling == "shares" else pyo.Binary)
    if spelling == "quantities":
        median = {i: m.x[i, i] for i in m.N}
    else:
        m.y = median = pyo.Var(m.N, domain=pyo.Binary)
    m.served = pyo.Constraint(m.N, rule=lambda m, j: sum(m.x[i, j] for i in m.N) == 1)
    m.count = pyo.Constraint(expr=sum(median[i] for i in m.N) == medians)
    if spelling == "shares":
        m.link = pyo.Constraint(m.N, rule=lambda m, i: sum(m.x[i, j] for j in m.N) <= nodes * median[i])
    else:
        pairs = [(i, j) for i, j in m.x if m.x[i, j] is not median[i]]
        m.link = pyo.Constraint(pairs, rule=lambda m, i, j: m.x[i, j] <= median[i])
    m.goal = pyo.Objective(expr=sum(length[i][j] * m.x[i, j] for i, j in m.x))
    return m


FAMILIES = {family.__name__: family for family in (orlib, single, tscflp, mauri, pmed)}
SPELLINGS = ("shares", "linked", "quantities")
