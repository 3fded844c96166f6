"""Made-up networks of many shapes, each written as a modeller would. Nothing here uses the product."""

from collections.abc import Callable, Iterable
from itertools import permutations, product
from typing import Any

import numpy as np
import pyomo.environ as pyo

SHAPES: dict[str, Callable[["Region"], None]] = {}


def shape(build: Callable[["Region"], None]) -> Callable[["Region"], None]:
    SHAPES[build.__name__.replace("_", " ")] = build
    return build


class Region:
    """Places on a unit square, and the model that is being written about them."""

    def __init__(self, seed: int, customers: int) -> None:
        self.random = np.random.default_rng(seed)
        self.plants = [f"P{number}" for number in range(max(2, customers // 12))]
        self.hubs = [f"H{number}" for number in range(max(2, customers // 12))]
        self.depots = [f"D{number}" for number in range(max(3, customers // 4))]
        self.shops = [f"C{number}" for number in range(customers)]
        self._at = {place: self.random.random(2) for place in self.plants + self.hubs + self.depots + self.shops}
        self.demand = {shop: int(self.random.integers(5, 36)) for shop in self.shops}
        self.volume = sum(self.demand.values())
        self.model = pyo.ConcreteModel()
        self.model.rules = pyo.ConstraintList()
        self.require = self.model.rules.add
        self.costs: list[Any] = []

    def between(self, low: float, high: float) -> float:
        return round(float(self.random.uniform(low, high)), 2)

    def distance(self, one: str, other: str) -> float:
        return round(float(np.linalg.norm(self._at[one] - self._at[other])), 3)

    def variables(self, name: str, index: Iterable[Any], domain: Any = pyo.NonNegativeReals) -> pyo.Var:
        self.model.add_component(name, pyo.Var(list(index), domain=domain))
        return self.model.component(name)

    def flows(self, name: str, lanes: Iterable[tuple], rate: float) -> pyo.Var:
        """Each index starts with the lane's two ends."""
        flow = self.variables(name, lanes)
        self.costs += [rate * self.distance(*lane[:2]) * flow[lane] for lane in flow]
        return flow

    def sizes(self, places: list[str], volume: float) -> dict[str, int]:
        """Together they hold about three times the volume."""
        return {place: round(self.between(1.5, 4.5) * volume / len(places)) for place in places}

    def rent(self, size: float) -> float:
        return round(self.between(60, 90) * size**0.5)

    def sites(self, name: str, places: list[str], volume: float) -> tuple[pyo.Var, dict[str, int]]:
        chosen, size = self.variables(name, places, pyo.Binary), self.sizes(places, volume)
        self.costs += [self.rent(size[place]) * chosen[place] for place in places]
        return chosen, size

    def assignments(self) -> pyo.Var:
        serves = self.variables("serves", product(self.depots, self.shops), pyo.Binary)
        self.costs += [30 * self.distance(*lane) * self.demand[lane[1]] * serves[lane] for lane in serves]
        for shop in self.shops:
            self.require(sum(serves[:, shop]) == 1)
        return serves

    def load(self, serves: pyo.Var, depot: str) -> Any:
        return sum(self.demand[shop] * serves[depot, shop] for shop in self.shops)


def build(name: str, seed: int = 0, customers: int = 100) -> pyo.ConcreteModel:
    region = Region(seed, customers)
    SHAPES[name](region)
    region.model.bill = pyo.Objective(expr=sum(region.costs))
    return region.model


def _one_stage(r: Region) -> tuple[pyo.Var, pyo.Var]:
    rented, size = r.sites("rented", r.depots, r.volume)
    sent = r.flows("sent", product(r.depots, r.shops), 30)
    for depot in r.depots:
        r.require(sum(sent[depot, :]) <= size[depot] * rented[depot])
    return rented, sent


def _meet_demand(r: Region, sent: pyo.Var) -> None:
    for shop in r.shops:
        r.require(sum(sent[:, shop]) == r.demand[shop])


@shape
def no_capacities(r: Region) -> None:
    rented, _ = r.sites("rented", r.depots, r.volume)
    sent = r.flows("sent", product(r.depots, r.shops), 30)
    for depot in r.depots:
        r.require(sum(sent[depot, :]) <= 1e6 * rented[depot])
    _meet_demand(r, sent)


@shape
def sales_that_may_be_declined(r: Region) -> None:
    _, sent = _one_stage(r)
    for shop in r.shops:
        r.require(sum(sent[:, shop]) <= r.demand[shop])
        r.costs.append(-r.between(6, 20) * sum(sent[:, shop]))


@shape
def size_options(r: Region) -> None:
    size = r.sizes(r.depots, r.volume)
    built = r.variables("built", product(r.depots, (1, 2, 4)), pyo.Binary)
    r.costs += [r.rent(size[depot] * scale / 2) * built[depot, scale] for depot, scale in built]
    sent = r.flows("sent", product(r.depots, r.shops), 30)
    for depot in r.depots:
        r.require(sum(built[depot, :]) <= 1)
        r.require(sum(sent[depot, :]) <= sum(size[depot] * scale / 2 * built[depot, scale] for scale in (1, 2, 4)))
    _meet_demand(r, sent)


@shape
def three_tiers_with_direct_and_lateral_lanes(r: Region) -> None:
    lanes = {
        "trunk": (product(r.plants, r.hubs), 6),
        "feeder": (product(r.hubs, r.depots), 8),
        "skipping": (product(r.plants, r.depots), 20),
        "lateral": (permutations(r.depots, 2), 12),
        "delivery": (product(r.depots, r.shops), 30),
        "direct": (product(r.plants, r.shops), 70),
    }
    into, out_of = ({place: [] for place in r.plants + r.hubs + r.depots + r.shops} for _ in range(2))
    for name, (pairs, rate) in lanes.items():
        for (origin, end), flow in r.flows(name, pairs, rate).items():
            out_of[origin].append(flow)
            into[end].append(flow)
    for name, places, volume in (("plant", r.plants, 1), ("hub", r.hubs, 0.5), ("depot", r.depots, 1)):
        chosen, size = r.sites(name, places, volume * r.volume)
        for place in places:
            r.require(sum(out_of[place]) <= size[place] * chosen[place])
    for place in r.hubs + r.depots + r.shops:
        r.require(sum(into[place]) - sum(out_of[place]) == r.demand.get(place, 0))


@shape
def modes_with_lane_capacities(r: Region) -> None:
    _, sent = _one_stage(r)
    running, size = r.sites("running", r.plants, r.volume)
    road, rail = (r.flows(name, product(r.plants, r.depots), rate) for name, rate in (("road", 18), ("rail", 6)))
    for lane in rail:
        r.require(rail[lane] <= 60)
    for plant in r.plants:
        r.require(sum(road[plant, :]) + sum(rail[plant, :]) <= size[plant] * running[plant])
    for depot in r.depots:
        r.require(sum(road[:, depot]) + sum(rail[:, depot]) >= sum(sent[depot, :]))
    _meet_demand(r, sent)


def _charge_lanes(r: Region, flow: pyo.Var, low: float, high: float) -> None:
    used = r.variables(f"{flow.name}_used", flow, pyo.Binary)
    for lane in flow:
        r.require(flow[lane] <= r.volume * used[lane])
        r.costs.append(r.between(low, high) * used[lane])


@shape
def charges_on_trunk_lanes(r: Region) -> None:
    _, sent = _one_stage(r)
    running, size = r.sites("running", r.plants, r.volume)
    trunk = r.flows("trunk", product(r.plants, r.depots), 10)
    _charge_lanes(r, trunk, 100, 400)
    for plant in r.plants:
        r.require(sum(trunk[plant, :]) <= size[plant] * running[plant])
    for depot in r.depots:
        r.require(sum(trunk[:, depot]) == sum(sent[depot, :]))
    _meet_demand(r, sent)


@shape
def charges_on_delivery_lanes(r: Region) -> None:
    _, sent = _one_stage(r)
    _charge_lanes(r, sent, 10, 60)
    _meet_demand(r, sent)


@shape
def fixed_charge_transportation(r: Region) -> None:
    sent = r.flows("sent", product(r.plants, r.shops), 30)
    _charge_lanes(r, sent, 50, 200)
    for plant, size in r.sizes(r.plants, 0.45 * r.volume).items():
        r.require(sum(sent[plant, :]) <= size)
    _meet_demand(r, sent)


def _wanted(r: Region, kinds: Iterable[Any], low: float, high: float) -> dict[tuple, int]:
    return {(shop, kind): round(r.demand[shop] * r.between(low, high)) for kind in kinds for shop in r.shops}


@shape
def products_that_share_capacity(r: Region) -> None:
    weight = {"light": 0.5, "usual": 1.0, "heavy": 2.0}
    wanted = _wanted(r, weight, 0.1, 0.5)
    running, output = r.sites("running", r.plants, r.volume)
    rented, size = r.sites("rented", r.depots, r.volume)
    trunk = r.flows("trunk", product(r.plants, r.depots, weight), 10)
    sent = r.flows("sent", product(r.depots, r.shops, weight), 30)
    for plant, item in product(r.plants, weight):
        r.costs.append(r.between(2, 6) * sum(trunk[plant, :, item]))
    for plant in r.plants:
        r.require(sum(trunk[plant, :, :]) <= output[plant] * running[plant])
    for depot in r.depots:
        r.require(sum(weight[item] * sum(sent[depot, :, item]) for item in weight) <= size[depot] * rented[depot])
    for depot, item in product(r.depots, weight):
        r.require(sum(trunk[:, depot, item]) == sum(sent[depot, :, item]))
    for shop, item in wanted:
        r.require(sum(sent[:, shop, item]) >= wanted[shop, item])


@shape
def recipes_with_a_byproduct(r: Region) -> None:
    """Mills make two parts from one run, and depots assemble two products from both."""
    yields, uses = {"frame": 1.0, "panel": 2.0}, {"chair": (1.0, 1.0), "table": (1.0, 3.0)}
    wanted = _wanted(r, uses, 0.2, 0.8)
    running, output = r.sites("running", r.plants, 1.3 * r.volume)
    rented, size = r.sites("rented", r.depots, r.volume)
    runs, made = r.variables("runs", r.plants), r.variables("made", product(r.depots, uses))
    r.costs += [r.between(2, 6) * each for each in (*runs.values(), *made.values())]
    parts = r.flows("parts", product(r.plants, r.depots, yields), 4)
    sent = r.flows("sent", product(r.depots, r.shops, uses), 30)
    for plant in r.plants:
        r.require(runs[plant] <= output[plant] * running[plant])
        for part, amount in yields.items():
            r.require(sum(parts[plant, :, part]) <= amount * runs[plant])
    for depot in r.depots:
        r.require(sum(made[depot, :]) <= size[depot] * rented[depot])
        for place, part in enumerate(yields):
            r.require(sum(parts[:, depot, part]) == sum(uses[item][place] * made[depot, item] for item in uses))
        for item in uses:
            r.require(sum(sent[depot, :, item]) == made[depot, item])
    for shop, item in wanted:
        r.require(sum(sent[:, shop, item]) == wanted[shop, item])


@shape
def returns(r: Region) -> None:
    """Recyclers recover part of what comes back, which spares the plants new material."""
    _, sent = _one_stage(r)
    running, output = r.sites("running", r.plants, r.volume)
    recycling, intake = r.sites("recycling", r.hubs, 0.3 * r.volume)
    trunk = r.flows("trunk", product(r.plants, r.depots), 10)
    back = r.flows("back", product(r.shops, r.hubs), 25)
    recovered = r.flows("recovered", product(r.hubs, r.plants), 6)
    bought = r.variables("bought", r.plants)
    r.costs += [r.between(6, 9) * each for each in bought.values()]
    for plant in r.plants:
        r.require(sum(trunk[plant, :]) <= output[plant] * running[plant])
        r.require(bought[plant] + sum(recovered[:, plant]) == sum(trunk[plant, :]))
    for depot in r.depots:
        r.require(sum(trunk[:, depot]) == sum(sent[depot, :]))
    for shop in r.shops:
        r.require(sum(back[shop, :]) == 0.3 * sum(sent[:, shop]))
    for hub in r.hubs:
        r.require(sum(back[:, hub]) <= intake[hub] * recycling[hub])
        r.require(sum(recovered[hub, :]) == 0.8 * sum(back[:, hub]))
    _meet_demand(r, sent)


def _over_years(r: Region, growth: tuple[float, ...]) -> pyo.Var:
    years, size = range(len(growth)), r.sizes(r.depots, r.volume)
    rented = r.variables("rented", product(r.depots, years), pyo.Binary)
    trunk = r.flows("trunk", product(r.plants, r.depots, years), 10)
    sent = r.flows("sent", product(r.depots, r.shops, years), 30)
    stock = r.variables("stock", product(r.depots, years))
    for depot, year in rented:
        r.costs += [r.rent(size[depot]) * rented[depot, year], 0.8 * stock[depot, year]]
        kept = stock[depot, year - 1] if year else 0
        r.require(kept + sum(trunk[:, depot, year]) == sum(sent[depot, :, year]) + stock[depot, year])
        r.require(sum(sent[depot, :, year]) <= size[depot] * rented[depot, year])
        r.require(stock[depot, year] <= size[depot] / 2 * rented[depot, year])
    for plant, year in product(r.plants, years):
        r.require(sum(trunk[plant, :, year]) <= 1.25 * r.volume / len(r.plants))
    for shop, year in product(r.shops, years):
        r.require(sum(sent[:, shop, year]) == round(growth[year] * r.demand[shop]))
    return rented


@shape
def years_with_stock_and_opening_dates(r: Region) -> None:
    rented = _over_years(r, (0.6, 1.0, 1.4))
    for depot, year in rented:
        if year:
            r.require(rented[depot, year - 1] <= rented[depot, year])


@shape
def years_with_sites_that_open_and_close(r: Region) -> None:
    rented = _over_years(r, (1.0, 1.4, 0.6))
    started = r.variables("started", rented, pyo.Binary)
    for depot, year in rented:
        r.require(started[depot, year] >= rented[depot, year] - (rented[depot, year - 1] if year else 0))
        r.costs.append(r.between(300, 700) * started[depot, year])


@shape
def scenarios(r: Region) -> None:
    rented, size = r.sites("rented", r.depots, r.volume)
    wanted = _wanted(r, range(5), 0.4, 1.8)
    sent = r.flows("sent", product(r.depots, r.shops, range(5)), 30 / 5)
    short = r.variables("short", wanted)
    r.costs += [25 / 5 * each for each in short.values()]
    for depot, scenario in product(r.depots, range(5)):
        r.require(sum(sent[depot, :, scenario]) <= size[depot] * rented[depot])
    for shop, scenario in wanted:
        r.require(sum(sent[:, shop, scenario]) + short[shop, scenario] >= wanted[shop, scenario])


@shape
def capacitated_medians(r: Region) -> None:
    serves, medians = r.assignments(), max(2, len(r.depots) // 3)
    chosen = r.variables("chosen", r.depots, pyo.Binary)
    r.require(sum(chosen.values()) == medians)
    for depot in r.depots:
        r.require(r.load(serves, depot) <= round(1.08 * r.volume / medians) * chosen[depot])


@shape
def single_sourcing_in_two_stages(r: Region) -> None:
    serves = r.assignments()
    running, output = r.sites("running", r.plants, r.volume)
    rented, size = r.sites("rented", r.depots, r.volume)
    trunk = r.flows("trunk", product(r.plants, r.depots), 10)
    for plant in r.plants:
        r.require(sum(trunk[plant, :]) <= output[plant] * running[plant])
    for depot in r.depots:
        r.require(r.load(serves, depot) <= size[depot] * rented[depot])
        r.require(sum(trunk[:, depot]) == r.load(serves, depot))


@shape
def one_source_for_all_products(r: Region) -> None:
    serves, wanted = r.assignments(), _wanted(r, range(3), 0.1, 0.6)
    rented, size = r.sites("rented", r.depots, r.volume)
    trunk = r.flows("trunk", product(r.plants, r.depots, range(3)), 10)
    for plant, item in product(r.plants, range(3)):
        r.require(sum(trunk[plant, :, item]) <= r.between(0.3, 0.8) * r.volume / len(r.plants))
    for depot in r.depots:
        through = [sum(wanted[shop, item] * serves[depot, shop] for shop in r.shops) for item in range(3)]
        r.require(sum(through) <= size[depot] * rented[depot])
        for item in range(3):
            r.require(sum(trunk[:, depot, item]) == through[item])
