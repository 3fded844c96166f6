"""Networks and answers that several test files use."""

import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pyscipopt
import pytest

import gscn_pyomo as gscn
from gscn_pyomo.cli.main import build_parser, run_command

ROOT = Path(__file__).parent.parent
EXAMPLE = ROOT / "examples" / "bicycles"
GENERAL_EXAMPLE = ROOT / "examples" / "heat-pumps"
BENCHMARKS = Path(os.environ.get("GSCN_BENCHMARKS", ROOT.parent / "shared" / "benchmarks"))
METHODS = ["prmpa", "exact", "hybrid"]

needs_benchmarks = pytest.mark.skipif(
    not BENCHMARKS.is_dir(), reason="the benchmark networks are absent; set GSCN_BENCHMARKS to their folder"
)


def table(header, *rows):
    return pd.DataFrame(rows, columns=header.split())


def two_towns(**settings):
    """Small enough to solve by hand: 30 products, each with 2 of steel.

    A product costs 2 + 5 + 1 = 8 at a warehouse from Dirty and pollutes 2 + 4 = 6; from Clean it costs
    2 + 8 + 1 = 11 and pollutes 2 + 1 = 3. North alone delivers for 20 + 50, South alone for 80 + 10,
    and both for 20 + 10. With no limit the best is Dirty and North: 100 + 50 + 240 + 70 = 460.
    """
    return gscn.Network(
        materials=table("material per_product", ("steel", 2)),
        suppliers=table("supplier material price pollution", ("Mill", "steel", 1, 1)),
        manufacturers=table(
            "manufacturer capacity fixed_cost unit_cost pollution", ("Dirty", 30, 100, 5, 4), ("Clean", 20, 60, 8, 1)
        ),
        warehouses=table("warehouse capacity fixed_cost", ("North", 30, 50), ("South", 30, 45)),
        customers=table("customer demand", ("A", 20), ("B", 10)),
        supply_lanes=table("supplier manufacturer unit_cost", ("Mill", "Dirty", 0), ("Mill", "Clean", 0)),
        transport_lanes=table(
            "manufacturer warehouse unit_cost", *[(m, w, 1) for m in ("Dirty", "Clean") for w in ("North", "South")]
        ),
        delivery_lanes=table(
            "warehouse customer unit_cost", ("North", "A", 1), ("North", "B", 5), ("South", "A", 4), ("South", "B", 1)
        ),
        settings=settings,
    )


def awkward_network(seed):
    """Tiny, with fractions, zeros, unlimited capacities and missing lanes. About a third are infeasible."""
    random = np.random.default_rng(seed)
    whole = bool(random.random() < 0.7)

    def names(prefix, most):
        return [f"{prefix}{i}" for i in range(random.integers(1, most + 1))]

    def cost(most):
        return 0.0 if random.random() < 0.1 else round(random.uniform(0, most), 2)

    def capacity(usual):
        return random.choice([0, np.nan, round(random.uniform(0.3, 1.5) * usual, 1)], p=[0.06, 0.3, 0.64])

    def lanes(header, origins, ends):
        pairs = [(a, b) for a in origins for b in ends if random.random() < 0.85]
        return table(header + " unit_cost pollution", *[(a, b, cost(9), cost(1) * emits) for a, b in pairs])

    plants, depots, shops, emits = names("M", 4), names("W", 4), names("C", 4), random.random() < 0.4
    demand = [random.choice([0, random.integers(1, 15)], p=[0.15, 0.85]) * (1 if whole else 0.7) for _ in shops]
    total = sum(demand) + 1
    tables = {
        "manufacturers": table(
            "manufacturer capacity fixed_cost unit_cost pollution",
            *[(m, capacity(total), cost(80), cost(9), cost(5)) for m in plants],
        ),
        "warehouses": table("warehouse capacity fixed_cost", *[(w, capacity(total), cost(60)) for w in depots]),
        "customers": table("customer demand", *zip(shops, demand, strict=True)),
        "transport_lanes": lanes("manufacturer warehouse", plants, depots),
        "delivery_lanes": lanes("warehouse customer", depots, shops),
    }
    if random.random() < 0.75:
        materials, sellers = names("R", 2), ["S0", "S1", "S2"]
        tables["materials"] = table(
            "material per_product", *[(p, random.choice([0, 0.35, 1, 1.5, 2])) for p in materials]
        )
        tables["suppliers"] = table(
            "supplier material price capacity pollution fixed_cost",
            *[(s, p, cost(6), capacity(2 * total), cost(2), cost(30) * (seed % 2)) for s in sellers for p in materials],
        )
        tables["supply_lanes"] = lanes("supplier manufacturer", sellers, plants)
    limit = round(random.uniform(2, 9), 2) if random.random() < 0.7 else None
    return gscn.Network(settings={"integer_flows": whole, "pollution_limit": limit}, **tables)


def scip_optimum(network, least_pollution=False):
    """The optimum by another solver, straight from the tables; None if there is no design."""
    scip, total = pyscipopt.Model(), pyscipopt.quicksum
    scip.hideOutput()
    scip.setParam("numerics/feastol", 1e-8)
    kind, cost, pollution = "I" if network.integer_flows else "C", [], []

    def flows(lanes):
        made = [(lane, scip.addVar(vtype=kind, ub=1000)) for lane in lanes.itertuples()]
        cost.extend(lane.unit_cost * x for lane, x in made)
        pollution.extend(lane.pollution * x for lane, x in made)
        return made

    def gate(site, outflow, unit_cost=0.0, emitted=0.0):
        is_open = scip.addVar(vtype="B")
        scip.addCons(outflow <= min(site.capacity, 1000) * is_open)
        cost.append(site.fixed_cost * is_open + unit_cost * outflow)
        pollution.append(emitted * outflow)

    buy, ship, deliver = (flows(network.supply_lanes), flows(network.transport_lanes), flows(network.delivery_lanes))
    zero = scip.addVar(ub=0)
    for offer in network.suppliers.itertuples():
        sold = total(x for lane, x in buy if (lane.supplier, lane.material) == (offer.supplier, offer.material))
        gate(offer, sold, offer.price, offer.pollution)
    for plant in network.manufacturers.itertuples():
        made = total(x for lane, x in ship if lane.manufacturer == plant.manufacturer)
        gate(plant, made, plant.unit_cost, plant.pollution)
        for need in network.materials.itertuples():
            bought = total(
                x for lane, x in buy if (lane.manufacturer, lane.material) == (plant.manufacturer, need.material)
            )
            scip.addCons(bought + zero >= need.per_product * made)
    for depot in network.warehouses.itertuples():
        sent = total(x for lane, x in deliver if lane.warehouse == depot.warehouse)
        gate(depot, sent)
        scip.addCons(zero + total(x for lane, x in ship if lane.warehouse == depot.warehouse) == sent)
    for shop in network.customers.itertuples():
        scip.addCons(zero + total(x for lane, x in deliver if lane.customer == shop.customer) == shop.demand)
    if network.pollution_limit is not None and not least_pollution:
        scip.addCons(zero + total(pollution) <= network.pollution_limit * network.customers["demand"].sum())
    scip.setObjective(total(pollution if least_pollution else cost))
    scip.optimize()
    assert scip.getStatus() in ("optimal", "infeasible")
    return scip.getObjVal() if scip.getStatus() == "optimal" else None


def reference(family):
    return pd.read_csv(BENCHMARKS / family / "reference.csv").set_index("network")["best_known"]


def saved(network, path):
    gscn.write_network(network, path)
    return path


class Command:
    """Runs `gscn` in this process."""

    def __init__(self, capsys):
        self._capsys = capsys

    def __call__(self, *arguments):
        self.status = run_command(build_parser().parse_args([str(argument) for argument in arguments]))
        self.out, self.err = self._capsys.readouterr()
        return self

    @property
    def json(self):
        return json.loads(self.out, parse_constant=pytest.fail)


def python(*arguments, **keywords):
    return subprocess.run(
        [sys.executable, *map(str, arguments)], capture_output=True, text=True, timeout=400, **keywords
    )


def editable_workbook(network, folder):
    """The network's workbook, and a function that saves it as edited and reads it back."""
    path = saved(network, folder / "network.xlsx")
    book = openpyxl.load_workbook(path)

    def read():
        book.save(path)
        return gscn.read_network(path)

    return book, read
