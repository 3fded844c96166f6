"""The public sets with a fixed charge on each lane, as a modeller would write them."""

from collections import defaultdict
from pathlib import Path

import numpy as np
import pyomo.environ as pyo


def glover(path: Path) -> pyo.ConcreteModel:
    """Fixed-charge transport."""
    plants, customers, *numbers = map(int, path.read_text().split())
    supply, demand, rate, charge = np.split(np.array(numbers), np.cumsum([plants, customers, plants * customers]))
    lanes, model = list(np.ndindex(plants, customers)), pyo.ConcreteModel()
    model.flow, model.used = pyo.Var(lanes, domain=pyo.NonNegativeReals), pyo.Var(lanes, domain=pyo.Binary)
    model.sent = pyo.Constraint(range(plants), rule=lambda m, i: sum(m.flow[i, :]) <= supply[i])
    model.met = pyo.Constraint(range(customers), rule=lambda m, j: sum(m.flow[:, j]) == demand[j])
    model.link = pyo.Constraint(lanes, rule=lambda m, i, j: m.flow[i, j] <= min(supply[i], demand[j]) * m.used[i, j])
    costs = (rate[n] * model.flow[lane] + charge[n] * model.used[lane] for n, lane in enumerate(lanes))
    model.cost = pyo.Objective(expr=sum(costs))
    return model


def canad(path: Path, links: bool = False) -> pyo.ConcreteModel:
    """Multicommodity design. With `links`, each flow is tied to its arc's binary too."""
    (_, arc_count, _), *lines = [
        list(map(int, line.split())) for line in path.read_text().splitlines()[1:] if line.strip()
    ]
    arcs, goods = lines[:arc_count], lines[arc_count:]
    model, net = pyo.ConcreteModel(), defaultdict(int)
    model.open = pyo.Var(range(len(arcs)), domain=pyo.Binary)
    model.flow = pyo.Var(range(len(arcs)), range(len(goods)), domain=pyo.NonNegativeReals)
    model.rows = pyo.ConstraintList()
    for (arc, good), flow in model.flow.items():
        net[arcs[arc][0], good] += flow
        net[arcs[arc][1], good] -= flow
    for (node, good), leaving in net.items():
        origin, end, quantity = goods[good]
        model.rows.add(leaving == quantity * ((node == origin) - (node == end)))
    for arc, (_, _, _, capacity, *_) in enumerate(arcs):
        model.rows.add(sum(model.flow[arc, good] for good in range(len(goods))) <= capacity * model.open[arc])
    for (arc, good), flow in model.flow.items() if links else ():
        model.rows.add(flow <= min(goods[good][2], arcs[arc][3]) * model.open[arc])
    freight = sum(arcs[arc][2] * flow for (arc, _), flow in model.flow.items())
    model.cost = pyo.Objective(expr=freight + sum(arcs[arc][4] * each for arc, each in model.open.items()))
    return model
