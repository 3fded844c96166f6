"""Random small networks that mix the real costs, and a pricing of their flows that uses no model."""

import itertools
import math

import numpy as np
import pandas as pd

import gscn_pyomo as gscn

PLANTS, SHOPS, YEARS = "AB", "CD", ("2027", "2028")
VALUE, HOLDING_RATE, NOISE = 20, 0.3, 1e-6


class Case:
    """Two plants serve two shops with one product. A cell that is None is blank."""

    def __init__(self, seed):
        self.random = random = np.random.default_rng(seed)
        self.weight, self.discount, self.duty = random.choice([1, 1.5]), self.maybe(0.5), self.maybe(0.2)
        self.demand = {(shop, year): int(random.integers(0, 4)) for shop in SHOPS for year in YEARS}
        self.demand[SHOPS[0], YEARS[0]] = 3
        self.curves = {name: self.curve() for name in "KL"}
        self.sites = {name: self.site(name) for name in PLANTS}
        self.options = {name: [self.option() for _ in range(random.choice([0, 2]))] for name in PLANTS}
        self.runs = {name: self.run() for name in PLANTS}
        self.lanes = {pair: self.lane() for pair in itertools.product(PLANTS, SHOPS)}
        self.is_single = {shop: random.random() < 0.25 for shop in SHOPS}
        self.periods = {year: {"carbon_price": self.maybe(2), "emissions_cap": self.maybe(30, 8)} for year in YEARS}
        self.rule = {"at_most": self.maybe(5), "penalty": self.maybe(6, chance=0.6)}

    def maybe(self, high, low=0.05, chance=0.35):
        return round(self.random.uniform(low, high), 2) if self.random.random() < chance else None

    def some_curve(self):
        return self.random.choice([None, None, *self.curves])

    def curve(self):
        kind = self.random.choice(["all units", "incremental", "weight breaks"])
        starts = [0, *sorted(self.random.choice([1, 1.5, 2, 3, 4.2], 2, replace=False))]
        return kind, [(start, self.maybe(4, chance=1), self.maybe(4) or 0) for start in starts]

    def site(self, name):
        cells = {"fixed_cost": self.maybe(8, chance=1), "capacity": self.maybe(9, 3), "cost_curve": self.some_curve()}
        exists = self.random.random() < 0.4
        return cells | {
            "status": "existing" if exists else None,
            "opening_cost": None if exists else self.maybe(10),
            "closing_cost": self.maybe(6),
            "country": "West" if name == "A" else "East",
        }

    def option(self):
        cells = {"fixed_cost": self.maybe(8), "capacity": self.maybe(9, 2, 0.6), "handling_cost": self.maybe(2)}
        return cells | {"opening_cost": self.maybe(8, chance=1)}

    def run(self):
        cells = {"unit_cost": self.maybe(4, chance=1), "pollution": self.maybe(4, chance=1)}
        return cells | {"fixed_cost": self.maybe(5), "min_quantity": self.maybe(3), "cost_curve": self.some_curve()}

    def lane(self):
        size = self.maybe(3, 0.8)
        return {
            "unit_cost": self.maybe(3, chance=1),
            "shipments": self.random.choice([None, 2]),
            "load_size": size,
            "cost_per_load": size and self.maybe(4, chance=1),
            "cost_curve": self.some_curve(),
            "min_charge": self.maybe(9),
            "fixed_cost": self.maybe(5),
            "min_quantity": self.maybe(3, chance=0.2),
            "transit_days": self.maybe(60),
        }

    def network(self, is_whole):
        shops = [
            {"site": s, "country": "West", "single_source": "yes" if one else "no"} for s, one in self.is_single.items()
        ]
        tables = {
            "sites": [{"site": name, **cells} for name, cells in self.sites.items()] + shops,
            "products": [{"product": "P", "weight": self.weight, "value": VALUE}],
            "periods": [{"period": year, **cells} for year, cells in self.periods.items()],
            "demand": [{"site": s, "product": "P", "period": t, "quantity": q} for (s, t), q in self.demand.items()],
            "production": [{"site": name, "recipe": "P", **cells} for name, cells in self.runs.items()],
            "lanes": [{"from": a, "to": b, **cells} for (a, b), cells in self.lanes.items()],
            "options": [
                {"site": name, "option": f"O{n}", **cells}
                for name in PLANTS
                for n, cells in enumerate(self.options[name])
            ],
            "curves": [
                {"curve": name, "kind": kind, "from": start, "rate": rate, "charge": charge}
                for name, (kind, bands) in self.curves.items()
                for start, rate, charge in bands
            ],
            "duties": [{"from": "East", "to": "West", "rate": self.duty}] * bool(self.duty),
            "rules": [{"measure": "flow", "from": "A", **self.rule}] * bool(self.rule["at_most"]),
        }
        settings = {"discount_rate": self.discount or 0, "holding_rate": HOLDING_RATE, "integer_flows": is_whole}
        return gscn.Network(settings=settings, **{name: pd.DataFrame(rows) for name, rows in tables.items() if rows})

    def on_curve(self, name, q):
        if name is None or q < NOISE:
            return 0
        kind, bands = self.curves[name]
        bands = [(*band, end) for band, end in zip(bands, [*(band[0] for band in bands[1:]), math.inf], strict=True)]
        if kind == "incremental":
            return sum(charge + rate * (min(q, end) - start) for start, rate, charge, end in bands if q > start + NOISE)
        bills = [charge + rate * q for start, rate, charge, end in bands if start - NOISE <= q <= end + NOISE]
        if kind == "weight breaks":
            bills += [charge + rate * start for start, rate, charge, _ in bands if start > q]
        return min(bills)

    def lane_cost(self, pair, units):
        lane, weight = self.lanes[pair], units * self.weight
        if units < NOISE:
            return 0
        if weight < (lane["min_quantity"] or 0) - NOISE:
            return math.inf
        each = weight / (shipments := lane["shipments"] or 1)
        bill = lane["unit_cost"] * each + self.on_curve(lane["cost_curve"], each)
        if lane["load_size"]:
            bill += lane["cost_per_load"] * math.ceil(each / lane["load_size"] - NOISE)
        on_value = (lane["transit_days"] or 0) / 365 * HOLDING_RATE + (self.duty or 0) * (pair[0] == "B")
        return shipments * max(bill, lane["min_charge"] or 0) + (lane["fixed_cost"] or 0) + on_value * VALUE * units

    def year_cost(self, year, flows):
        """All but the sites' own costs."""
        made = {plant: sum(flows[plant, shop] for shop in SHOPS) for plant in PLANTS}
        emitted = sum(self.runs[plant]["pollution"] * made[plant] for plant in PLANTS)
        breach = made["A"] * self.weight - (self.rule["at_most"] or math.inf)
        is_split = any(one and min(flows[p, shop] for p in PLANTS) > NOISE for shop, one in self.is_single.items())
        is_short = any(NOISE < made[p] < (self.runs[p]["min_quantity"] or 0) - NOISE for p in PLANTS)
        is_dirty = emitted > (self.periods[year]["emissions_cap"] or math.inf) + NOISE
        if is_split or is_short or is_dirty or (breach > NOISE and not self.rule["penalty"]):
            return math.inf
        cost = sum(self.lane_cost(*each) for each in flows.items()) + max(breach, 0) * (self.rule["penalty"] or 0)
        for run, q in zip(self.runs.values(), made.values(), strict=True):
            cost += run["unit_cost"] * q + (run["fixed_cost"] or 0) * (q > NOISE) + self.on_curve(run["cost_curve"], q)
        return cost + (self.periods[year]["carbon_price"] or 0) * emitted

    def site_costs(self, name, course, sent):
        """By year. A course gives the option that is held in each, or None while the site is closed."""
        site, options = self.sites[name], self.options[name] or [{}]
        before, has_closed = 0 if site["status"] else None, False
        for held, weight in zip(course, sent, strict=True):
            if held is None:
                closes = before is not None
                is_allowed = weight < NOISE and not (closes and not site["status"] and not site["closing_cost"])
                yield (site["closing_cost"] or 0) * closes if is_allowed else math.inf
                has_closed |= closes
            else:
                cells = site | {column: cell for column, cell in options[held].items() if cell is not None}
                cost = cells["fixed_cost"] + cells.get("handling_cost", 0) * weight
                cost += self.on_curve(site["cost_curve"], weight) + (cells["opening_cost"] or 0) * (held != before)
                is_allowed = not has_closed and held >= (before or 0)
                yield cost if is_allowed and weight <= (cells["capacity"] or math.inf) + NOISE else math.inf
            before = held

    def present_value(self, costs):
        return sum(cost / (1 + (self.discount or 0)) ** k for k, cost in enumerate(costs))

    def price(self, plan):
        """Of the flows in each year, with the sites' best courses."""
        cost = self.present_value(self.year_cost(*each) for each in zip(YEARS, plan, strict=True))
        for name in PLANTS if cost < math.inf else ():
            sent = [self.weight * sum(flows[name, shop] for shop in SHOPS) for flows in plan]
            courses = itertools.product([None, *range(len(self.options[name]) or 1)], repeat=len(YEARS))
            cost += min(self.present_value(self.site_costs(name, course, sent)) for course in courses)
        return cost

    def whole_flows(self, year):
        for c, d in itertools.product(*(range(self.demand[shop, year] + 1) for shop in SHOPS)):
            yield {
                ("A", "C"): c,
                ("A", "D"): d,
                ("B", "C"): self.demand["C", year] - c,
                ("B", "D"): self.demand["D", year] - d,
            }

    def whole_optimum(self):
        return min(map(self.price, itertools.product(*map(self.whole_flows, YEARS))))
