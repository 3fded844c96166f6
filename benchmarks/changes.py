"""prmpa against exact on green/c100-a, for each formulation and each kind of change to the model."""

from argparse import Namespace
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pyomo.environ as pyo

import gscn_pyomo as gscn
from benchmarks.networks import Row, read

FORMULATIONS = {
    "article": {},
    "carbon_tax": {"carbon_price": 2, "pollution_limit": "none"},
    "cap_and_trade": {"allowance": 85_000, "buy_price": 4, "sell_price": 1, "pollution_limit": "none"},
    "emissions_cap": {},
    "site_limit": {"max_warehouses": 8, "max_manufacturers": 4},
    "site_options": {},
    "service_level": {"service_level": 0.9},
    "unmet_demand": {"unmet_penalty": 90},
    "single_sourcing": {},
    "demand_cases": {},
}
HARDER = ("single_sourcing", "demand_cases")


def _delivered(m: Any, warehouse: str) -> Any:
    return sum(m.deliver[warehouse, c] for c in m.customers)


def parameters_changed(m: Any) -> None:
    m.pollution_limit = 0.95 * m.pollution_limit.value
    for c in list(m.customers)[::3]:
        m.demand[c] = 2 * m.demand[c].value


def variables_fixed_and_bounded(m: Any) -> None:
    m.open_warehouse["W4"].fix(1)
    m.open_manufacturer["M3"].fix(0)
    m.deliver["W1", "C1"].fix(40)
    m.deliver.setub(100)
    m.ship.setub(700)


def domains_changed(m: Any) -> None:
    m.deliver.domain = m.ship.domain = pyo.NonNegativeReals


def constraints_deactivated_and_replaced(m: Any) -> None:
    m.supplier_limit.deactivate()
    m.warehouse_limit.deactivate()
    m.linked = pyo.Constraint(
        m.delivery_lanes, rule=lambda m, w, c: m.deliver[w, c] <= m.demand[c] * m.open_warehouse[w]
    )


def rules_on_sites(m: Any) -> None:
    w, m.rules = m.open_warehouse, pyo.ConstraintList()
    m.rules.add(w["W1"] + w["W2"] == 1)
    m.rules.add(w["W3"] <= m.open_manufacturer["M1"])
    m.rules.add(sum(m.warehouse_fixed_cost[each] * w[each] for each in w) <= 55_000)


def supplier_shares(m: Any) -> None:
    m.share = pyo.Constraint(
        m.offers,
        rule=lambda m, s, p: sum(m.buy[s, p, f] for f in m.manufacturers) <= 0.25 * m.per_product[p] * m.total_made,
    )


def minimum_throughput(m: Any) -> None:
    m.busy = pyo.Constraint(
        m.warehouses, rule=lambda m, w: _delivered(m, w) >= 0.99 * m.warehouse_capacity[w] * m.open_warehouse[w]
    )


def regional_cap(m: Any) -> None:
    m.region = pyo.Constraint(
        expr=sum(m.manufacturer_pollution[f] * m.make[f] for f in list(m.manufacturers)[:8]) <= 8000
    )


def continuous_overtime(m: Any) -> None:
    m.overtime = pyo.Var(m.manufacturers, domain=pyo.NonNegativeReals)
    m.rules = pyo.ConstraintList()
    for f in m.manufacturers:
        m.manufacturer_limit[f] = m.make[f] <= m.manufacturer_capacity[f] * m.open_manufacturer[f] + m.overtime[f]
        m.rules.add(m.overtime[f] <= 400 * m.open_manufacturer[f])
    m.total_cost.expr += 6 * sum(m.overtime.values())


def integer_shifts(m: Any) -> None:
    m.shifts = pyo.Var(m.warehouses, domain=pyo.NonNegativeIntegers)
    m.staffed = pyo.Constraint(m.warehouses, rule=lambda m, w: _delivered(m, w) <= 300 * m.shifts[w])
    m.total_cost.expr += 500 * sum(m.shifts.values())


def profit_maximised(m: Any) -> None:
    m.total_cost.deactivate()
    for c in m.customers:
        m.demand_met[c] = (0.5 * m.demand[c], m.demand_met[c].body, m.demand[c])
    m.profit = pyo.Objective(expr=110 * sum(m.deliver.values()) - m.total_cost.expr, sense=pyo.maximize)


def inside_a_larger_model(m: Any) -> Any:
    outer = pyo.ConcreteModel()
    outer.network, outer.loan = m, pyo.Var(domain=pyo.NonNegativeReals)
    m.total_cost.deactivate()
    outer.budget = pyo.Constraint(expr=m.fixed_cost <= 140_000 + outer.loan)
    outer.cost = pyo.Objective(expr=m.total_cost.expr + 0.3 * outer.loan)
    return outer


EDITS: tuple[Callable[[Any], Any], ...] = (
    *(parameters_changed, variables_fixed_and_bounded, domains_changed, constraints_deactivated_and_replaced),
    *(rules_on_sites, supplier_shares, minimum_throughput, regional_cap, continuous_overtime, integer_shifts),
    *(profit_maximised, inside_a_larger_model),
)


def models() -> Iterator[tuple[str, Any]]:
    network = read("green/c100-a")
    for edit in EDITS:
        model = gscn.build_model(network)
        edited = edit(model)
        yield edit.__name__.replace("_", " "), model if edited is None else edited
    for name, settings in FORMULATIONS.items():
        yield name, gscn.build_formulation(name, network, **settings)


def changes(arguments: Namespace, done: list[Row]) -> Iterator[Row]:
    for name, model in list(models())[len(done) :]:
        found = gscn.solve(model, "prmpa", time_limit=20 if name in HARDER else 5, threads=2)
        exact = gscn.solve(model, "exact", time_limit=arguments.cap, threads=2)
        worse = 100 * (found.cost / exact.cost - 1) if found.cost and exact.cost else np.inf
        yield {
            **{
                "change": name,
                "worse": -worse if exact.sense == "maximize" else worse,
                "gap": found.gap and 100 * found.gap,
            },
            **{"seconds": found.seconds["solve"]},
            **{"exact_seconds": exact.seconds["solve"], "exact_status": exact.status},
        }


def cases(arguments: Namespace, done: list[Row]) -> Iterator[Row]:
    """The same search, by iterations, with one demand case and with twenty."""
    for count in (1, 20)[len(done) :]:
        scales = np.linspace(0.8, 1.2, count).tolist() if count > 1 else [1.2]
        model = gscn.build_formulation("demand_cases", read("green/c100-a"), case_scales=scales)
        seconds = [
            gscn.solve(model, "prmpa", iterations=30, seed=seed, threads=2).seconds["solve"] for seed in range(2)
        ]
        yield {"cases": count, "seconds": np.mean(seconds)}
