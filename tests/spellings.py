"""One warehouse problem, in the many ways that modellers spell it."""

import pyomo.environ as pyo

WAYS = {
    "flow": ("quantity", "share", "assignment", "tied by an equation", "tied by a link"),
    "demand": ("exactly", "at least"),
    "capacity": ("aggregate", "and links", "and a big M", "on a throughput variable", "on inflow"),
    "balance": ("exactly", "at least"),
    "cost": ("plain", "in a variable", "under a variable", "as profit"),
}


def some_spelling(random):
    return {part: ways[random.integers(len(ways))] for part, ways in WAYS.items()}


def warehouse_problem(spelling, random, depots=3, shops=3):
    """Two plants, depots and shops. The data does not depend on the spelling."""
    m, plants, depots, shops = pyo.ConcreteModel(), range(2), range(depots), range(shops)
    demand = random.integers(2, 12, len(shops)).tolist()
    room = (random.uniform(1.2, 3, len(depots)) * sum(demand) / len(depots) + 6).round().tolist()
    m.rows = pyo.ConstraintList()
    m.running, m.rented = pyo.Var(plants, domain=pyo.Binary), pyo.Var(depots, domain=pyo.Binary)
    m.trunk = pyo.Var(plants, depots, domain=pyo.NonNegativeReals)
    m.sent = pyo.Var(depots, shops, domain=pyo.Binary if spelling["flow"] == "assignment" else pyo.NonNegativeReals)
    whole = [1 if spelling["flow"] in ("share", "assignment") else each for each in demand]
    amount = {(i, j): demand[j] / whole[j] * m.sent[i, j] for i, j in m.sent}

    def require(left, part, right):
        m.rows.add(left == right if spelling[part] == "exactly" else left >= right)

    for j in shops:
        require(sum(m.sent[:, j]), "demand", whole[j])
    if spelling["flow"].startswith("tied"):
        _tie_to_one_source(m, spelling, demand)
    for plant in plants:
        m.rows.add(sum(m.trunk[plant, :]) <= round(0.8 * sum(demand)) * m.running[plant])
    m.throughput = pyo.Var(depots, domain=pyo.NonNegativeReals)
    for i in depots:
        load, received = sum(amount[i, j] for j in shops), sum(m.trunk[:, i])
        require(received, "balance", load)
        if spelling["capacity"] == "on a throughput variable":
            m.rows.add(m.throughput[i] == load)
        counted = {"on a throughput variable": m.throughput[i], "on inflow": received}.get(spelling["capacity"], load)
        m.rows.add(counted <= room[i] * (1 if spelling["capacity"].startswith("and") else m.rented[i]))
        if spelling["capacity"] == "and a big M":
            m.rows.add(sum(m.sent[i, :]) <= 1e4 * m.rented[i])
        for j in shops if spelling["capacity"] == "and links" else ():
            m.rows.add(m.sent[i, j] <= whole[j] * m.rented[i])

    cost = sum(int(random.integers(20, 90)) * each for each in (*m.running.values(), *m.rented.values()))
    cost += sum(int(random.integers(1, 9)) * each for each in (*m.trunk.values(), *amount.values()))
    _set_objective(m, spelling["cost"], cost)
    return m


def _tie_to_one_source(m, spelling, demand):
    m.serves = pyo.Var(m.sent.index_set(), domain=pyo.Binary)
    for i, j in m.sent:
        most = demand[j] * m.serves[i, j]
        m.rows.add(m.sent[i, j] == most if spelling["flow"] == "tied by an equation" else m.sent[i, j] <= most)
    for j in range(len(demand)):
        m.rows.add(sum(m.serves[:, j]) == 1)


def _set_objective(m, way, cost):
    if way.endswith("variable"):
        m.total = pyo.Var()
        m.rows.add(m.total == cost if way == "in a variable" else m.total >= cost)
        cost = m.total
    m.goal = pyo.Objective(expr=-cost, sense=pyo.maximize) if way == "as profit" else pyo.Objective(expr=cost)
