"""The networks of general/ as an outsider might write them in Pyomo. Nothing here uses the product.

It reads only what those networks hold: lanes between kinds, and demand that must be met. The spellings differ in how a
site's life is written: a binary for each period with its opening and closing beside it (`periods`), one for each date
on which it may change, with capacity on what arrives where it can be (`dates`), or as `periods` with
inequalities, and a variable for each site's throughput (`totals`).
"""

from collections import defaultdict
from itertools import product as combinations
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyomo.environ as pyo

SPELLINGS = ("periods", "dates", "totals")
EARTH_KM = 6371.0088
Record = defaultdict[str, Any]  # a blank cell is 0


def _records(folder: Path, table: str) -> list[Record]:
    path = folder / f"{table}.csv"
    rows = pd.read_csv(path, dtype={"period": str}).to_dict("records") if path.exists() else []
    return [defaultdict(int, {column: cell for column, cell in row.items() if pd.notna(cell)}) for row in rows]


def _km(one: Record, other: Record) -> float:
    north, east = (np.radians([one[axis], other[axis]]) for axis in ("latitude", "longitude"))
    chord = np.sin((north[1] - north[0]) / 2) ** 2 + np.cos(north).prod() * np.sin((east[1] - east[0]) / 2) ** 2
    return float(2 * EARTH_KM * np.arcsin(np.sqrt(chord)))


class Chain:
    def __init__(self, folder: Path) -> None:
        self.sites = {row["site"]: row for row in _records(folder, "sites")}
        self.weight = {row["product"]: row["weight"] or 1 for row in _records(folder, "products")}
        self.periods = [row["period"] for row in _records(folder, "periods")] or [0]
        self.demand = _records(folder, "demand")
        self.production = {(row["site"], row["recipe"]): row for row in _records(folder, "production")}
        self.settings = {row["setting"]: row["value"] for row in _records(folder, "settings")}
        self.recipes = defaultdict(dict, {name: {name: 1.0} for name in self.weight})
        for row in _records(folder, "recipes"):
            self.recipes[row["recipe"]][row["product"]] = row["yields"] - row["uses"]
        self.lanes = self._lanes(_records(folder, "lanes"))

    def _lanes(self, rows: list[Record]) -> dict[tuple[str, str, str, str], tuple[Record, float]]:
        """By origin, end, mode and product, where the product can come to the one kind and is wanted past the other."""
        offered, wanted = set(), set()
        for site, recipe in self.production:
            for name, amount in self.recipes[recipe].items():
                (offered if amount > 0 else wanted).add((self.sites[site]["kind"], name))
        for row in self.demand:
            wanted.add((self.sites[row["site"]]["kind"], row["product"]))
            offered.add((self.sites[row["site"]]["kind"], row["returns_as"]))
        carried = [(row, name) for row in rows for name in self.weight if row["product"] in (0, name)]
        for _ in rows:
            offered |= {(row["to"], name) for row, name in carried if (row["from"], name) in offered}
            wanted |= {(row["from"], name) for row, name in carried if (row["to"], name) in wanted}

        of_kind, lanes = defaultdict(list), {}
        for site in self.sites.values():
            of_kind[site["kind"]].append(site)
        for row, name in carried:
            if (row["from"], name) in offered and (row["to"], name) in wanted:
                for origin, end in combinations(of_kind[row["from"]], of_kind[row["to"]]):
                    if origin is not end and (km := _km(origin, end)) <= (row["max_km"] or np.inf):
                        lanes[origin["site"], end["site"], row["mode"], name] = row, km
        return lanes


def _add_lives(m: pyo.ConcreteModel, chain: Chain, spelling: str) -> tuple[dict[tuple[str, Any], Any], list[Any]]:
    """Whether each site is open in each period, and what that costs."""
    sites = {name: site for name, site in chain.sites.items() if site["fixed_cost"]}
    is_open, costs = {}, []
    m.y = pyo.Var(sites, chain.periods, domain=pyo.Binary)
    if spelling != "dates":
        m.changes = pyo.Var(sites, chain.periods, domain=pyo.Binary if spelling == "periods" else pyo.NonNegativeReals)
    for name, site in sites.items():
        was_open = int(site["status"] == "existing")
        way, charge = (-1, site["closing_cost"]) if was_open else (1, site["opening_cost"])
        for t in chain.periods:
            if spelling == "dates":
                is_open[name, t], change = was_open + way * m.y[name, t], m.y[name, t]
            elif spelling == "periods":
                is_open[name, t], change = m.y[name, t], m.changes[name, t]
                m.rows.add(m.y[name, t] - was_open == way * change)
            else:
                is_open[name, t], change = m.y[name, t], m.changes[name, t]
                m.rows.add(change >= way * (m.y[name, t] - was_open))
                m.rows.add(way * (m.y[name, t] - was_open) >= 0)
            costs += [site["fixed_cost"] * is_open[name, t], charge * change]
            was_open = is_open[name, t]
        if spelling == "dates":
            m.rows.add(sum(m.y[name, t] for t in chain.periods) <= 1)
    return is_open, costs


def supply_chain(folder: Path, spelling: str) -> pyo.ConcreteModel:
    chain, m = Chain(folder), pyo.ConcreteModel()
    sites, weight, periods = chain.sites, chain.weight, chain.periods
    shipped = sorted({(origin, name) for origin, _, _, name in chain.lanes if sites[origin]["storage"]})
    m.rows = pyo.ConstraintList()
    m.x = pyo.Var(periods, list(chain.lanes), domain=pyo.NonNegativeReals)
    m.make = pyo.Var(periods, list(chain.production), domain=pyo.NonNegativeReals)
    m.hold = pyo.Var(periods, shipped, domain=pyo.NonNegativeReals)
    m.total = pyo.Var(periods, list(sites), domain=pyo.NonNegativeReals)
    is_open, costs = _add_lives(m, chain, spelling)
    makers = {site for site, _ in chain.production}
    most_runs = 3 * sum(row["quantity"] for row in chain.demand)

    for number, t in enumerate(periods):
        net, sent, received, kept, on_lane = (defaultdict(list) for _ in range(5))
        emitted, needed, delivered = [], defaultdict(float), 0.0
        for (origin, end, mode, name), (row, km) in chain.lanes.items():
            x, unit_weight = m.x[t, origin, end, mode, name], weight[name]
            net[origin, name].append(-x)
            net[end, name].append(x)
            sent[origin].append(unit_weight * x)
            received[end].append(unit_weight * x)
            if row["capacity"]:
                on_lane[origin, end, mode, row["capacity"]].append(unit_weight * x)
            costs.append(unit_weight * (row["unit_cost"] + km * row["cost_per_km"]) * x)
            emitted.append(unit_weight * km * row["pollution_per_km"] * x)
        for (site, recipe), row in chain.production.items():
            runs = m.make[t, site, recipe]
            for name, amount in chain.recipes[recipe].items():
                net[site, name].append(amount * runs)
            m.rows.add(runs <= (row["capacity"] or most_runs) * is_open.get((site, t), 1))
            costs.append(row["unit_cost"] * runs)
            emitted.append(row["pollution"] * runs)
        for site, name in shipped:
            net[site, name] += [-m.hold[t, site, name], m.hold[periods[number - 1], site, name] if number else 0]
            kept[site].append(weight[name] * m.hold[t, site, name])
        for row in (row for row in chain.demand if row["period"] == t):
            needed[row["site"], row["product"]] += row["quantity"]
            needed[row["site"], row["returns_as"]] -= row["return_share"] * row["quantity"]
            delivered += row["quantity"]

        for place, terms in net.items():
            m.rows.add(sum(terms) == needed[place])
        for (*_, capacity), terms in on_lane.items():
            m.rows.add(sum(terms) <= capacity)
        for site, terms in kept.items():
            m.rows.add(sum(terms) <= sites[site]["storage"] * is_open[site, t])
            costs.append(sites[site]["holding_cost"] * sum(terms))
        for site, terms in sent.items():
            throughput = sum(terms)
            if spelling == "totals":
                m.rows.add(m.total[t, site] == throughput)
                throughput = m.total[t, site]
            if (site, t) in is_open:
                passes_all_on = site not in makers and not sites[site]["storage"]
                counted = sum(received[site]) if spelling == "dates" and passes_all_on else throughput
                m.rows.add(counted <= sites[site]["capacity"] * is_open[site, t])
            costs.append(sites[site]["handling_cost"] * throughput)
            emitted.append(sites[site]["pollution"] * throughput)
        m.rows.add(sum(emitted) <= float(chain.settings["pollution_limit"]) * delivered)
    m.goal = pyo.Objective(expr=sum(costs))
    return m
