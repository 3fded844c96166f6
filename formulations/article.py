"""The article's model, written out in full in plain Pyomo. `build_model` is tested against it.

minimise    material + production + fixed + freight + handling cost
subject to  sum_s buy[s,p,m] >= per_product[p] make[m]
            sum_m buy[s,p,m] <= capacity[s,p] select_supplier[s,p]
            make[m] <= capacity[m] open_manufacturer[m]
            sum_c deliver[w,c] <= capacity[w] open_warehouse[w]
            what an open site sends out >= its min_throughput
            make[m] = sum_w ship[m,w],   sum_m ship[m,w] = sum_c deliver[w,c]
            sum_w deliver[w,c] = demand[c]
            pollution of purchases, production and lanes <= pollution_limit sum_m make[m]

The report goes by the names of the variables; all else is free to change.
"""

from typing import Any

import pyomo.environ as pyo

import gscn_pyomo as gscn


def rows(table: Any, *keys: str) -> dict[Any, Any]:
    return {row.Index: row for row in table.set_index(list(keys)).itertuples()}


def build(network: gscn.Network) -> pyo.ConcreteModel:
    if network.is_general:
        raise gscn.InputError("the article formulation needs the article's tables, and this network is a general one.")
    materials = rows(network.materials, "material")
    offers = rows(network.suppliers, "supplier", "material")
    plants = rows(network.manufacturers, "manufacturer")
    depots = rows(network.warehouses, "warehouse")
    customers = rows(network.customers, "customer")
    supply = rows(network.supply_lanes, "supplier", "material", "manufacturer")
    transport = rows(network.transport_lanes, "manufacturer", "warehouse")
    delivery = rows(network.delivery_lanes, "warehouse", "customer")
    all_demand = sum(customer.demand for customer in customers.values())

    model = pyo.ConcreteModel()
    amount = pyo.NonNegativeIntegers if network.integer_flows else pyo.NonNegativeReals
    model.select_supplier = select = pyo.Var(list(offers), domain=pyo.Binary)
    model.open_manufacturer = open_plant = pyo.Var(list(plants), domain=pyo.Binary)
    model.open_warehouse = open_depot = pyo.Var(list(depots), domain=pyo.Binary)
    model.buy = buy = pyo.Var(list(supply), domain=amount)
    model.make = make = pyo.Var(list(plants), domain=amount)
    model.ship = ship = pyo.Var(list(transport), domain=amount)
    model.deliver = deliver = pyo.Var(list(delivery), domain=amount)

    sites = [(select[o], offers[o]) for o in offers] + [(open_plant[m], plants[m]) for m in plants]
    sites += [(open_depot[w], depots[w]) for w in depots]
    lanes = [(buy[i], supply[i]) for i in supply] + [(ship[i], transport[i]) for i in transport]
    lanes += [(deliver[i], delivery[i]) for i in delivery]
    for decision, site in sites:
        if site.status:
            decision.fix(int(site.status == "open"))

    model.total_cost = pyo.Objective(
        expr=sum(offers[s, p].price * buy[s, p, m] for s, p, m in supply)
        + sum(plants[m].unit_cost * make[m] for m in plants)
        + sum(site.fixed_cost * decision for decision, site in sites)
        + sum(lane.unit_cost * flow for flow, lane in lanes)
    )

    def total(flows: Any, keys: Any) -> Any:
        """A sum that stays an expression even when no lane is in it."""
        return sum(flows[key] for key in keys if key in flows) + 0 * make[next(iter(plants))]

    model.recipe, model.capacity = pyo.ConstraintList(), pyo.ConstraintList()
    model.balance, model.demand_met = pyo.ConstraintList(), pyo.ConstraintList()
    for (s, p), offer in offers.items():
        most = min(offer.capacity, materials[p].per_product * all_demand + len(plants) + offer.min_throughput)
        model.capacity.add(total(buy, [(s, p, m) for m in plants]) <= most * select[s, p])
    for m, plant in plants.items():
        for p, material in materials.items():
            model.recipe.add(total(buy, [(s, p, m) for s, q in offers if q == p]) >= material.per_product * make[m])
        model.capacity.add(make[m] <= min(plant.capacity, all_demand) * open_plant[m])
        model.balance.add(make[m] == total(ship, [(m, w) for w in depots]))
    for w, depot in depots.items():
        delivered = total(deliver, [(w, c) for c in customers])
        model.capacity.add(delivered <= min(depot.capacity, all_demand) * open_depot[w])
        model.balance.add(total(ship, [(m, w) for m in plants]) == delivered)
    for c, customer in customers.items():
        model.demand_met.add(total(deliver, [(w, c) for w in depots]) == customer.demand)

    sent = [total(buy, [(s, p, m) for m in plants]) for s, p in offers] + [make[m] for m in plants]
    sent += [total(deliver, [(w, c) for c in customers]) for w in depots]
    for (decision, site), outflow in zip(sites, sent, strict=True):
        if site.handling_cost:
            model.total_cost.expr += site.handling_cost * outflow
        if site.min_throughput:
            model.capacity.add(outflow >= site.min_throughput * decision)

    model.total_pollution = pyo.Expression(
        expr=sum(offers[s, p].pollution * buy[s, p, m] for s, p, m in supply)
        + sum(plants[m].pollution * make[m] for m in plants)
        + sum(lane.pollution * flow for flow, lane in lanes)
    )
    if network.pollution_limit is not None:
        model.pollution_limit = pyo.Param(initialize=network.pollution_limit, mutable=True)
        model.pollution_cap = pyo.Constraint(expr=model.total_pollution <= model.pollution_limit * sum(make.values()))
    return model
