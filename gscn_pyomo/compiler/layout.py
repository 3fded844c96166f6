"""Lays a recognised network out as the kernels' arrays."""

import math
from collections import defaultdict
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from gscn_pyomo.compiler.arrays import HUGE, ROOT, Graph, Rows, Sites
from gscn_pyomo.compiler.program import Program
from gscn_pyomo.compiler.recognition import NO_COLUMN, NO_SITE, Kind, Recognised, Role, SiteArc
from gscn_pyomo.compiler.sparse import Compressed, starts


@dataclass(frozen=True, eq=False)
class Layout:
    program: Program  # the user's, but bounds that the network cannot hold are rows at its end
    role: np.ndarray  # by row
    graph: Graph
    sites: Sites
    site_arcs: list[SiteArc]
    column: np.ndarray  # by item; NO_COLUMN where the model has no variable for it
    recipe_row: np.ndarray  # by material node
    owner: np.ndarray  # by other column: the site without which it is zero, or the one that is always open
    idle_is_free: np.ndarray  # by site: closing it when unused breaks no row and costs nothing
    finite: bool  # every site_arc has a real limit; without one, the Lagrangian is no proof

    @cached_property
    def item(self) -> np.ndarray:
        """By column."""
        item = np.zeros(len(self.program.cost), np.int64)
        item[self.column[self.column >= 0]] = np.flatnonzero(self.column >= 0)
        return item

    @cached_property
    def site_columns(self) -> np.ndarray:
        return self.column[self.graph.first_site :][: len(self.sites.lower) - 1]

    @cached_property
    def other_columns(self) -> np.ndarray:
        return self.column[self.graph.first_site + len(self.sites.lower) : -1]

    @cached_property
    def user_columns(self) -> np.ndarray:
        """The user's own variables, less those that are fixed or unused."""
        others, program = self.other_columns, self.program
        used = (np.diff(program.columns.start)[others] > 0) | (program.cost[others] != 0) if len(others) else False
        return others[(program.lower[others] < program.upper[others]) & used]

    @cached_property
    def own_integers(self) -> np.ndarray:
        return self.user_columns[self.program.integer[self.user_columns]]

    @cached_property
    def is_lane(self) -> np.ndarray:
        return self.item < self.graph.first_site_arc

    @cached_property
    def site_of_column(self) -> np.ndarray:
        return self.item - self.graph.first_site

    @cached_property
    def side_rows(self) -> np.ndarray:
        return np.flatnonzero(self.role <= Role.SITE_RULE)

    @property
    def site_items(self) -> slice:
        return slice(self.graph.first_site, self.graph.first_site + len(self.sites.lower))

    @property
    def supply_lanes(self) -> slice:
        return slice(int(self.graph.first_lane[self.graph.first_of_case[-1]]), self.graph.first_site_arc)

    @property
    def capacity(self) -> np.ndarray:
        return self.graph.upper[self.graph.first_site_arc : self.graph.first_site]

    @property
    def fixed_cost(self) -> np.ndarray:
        return self.graph.cost[self.site_items]

    @property
    def is_undecided(self) -> np.ndarray:
        return self.sites.lower < self.sites.upper

    @property
    def case_count(self) -> int:
        return len(self.graph.first_of_case) - 1

    @property
    def volume(self) -> float:
        return float(self.graph.demand.sum())

    def per_column(self, by_item: np.ndarray) -> np.ndarray:
        return by_item[self.item]

    def passing(self, values: np.ndarray) -> np.ndarray:
        return self.per_item(values)[self.graph.first_site_arc : self.graph.first_site]

    def material_prices(self, duals: np.ndarray) -> np.ndarray:
        return np.abs(np.append(duals, 0)[self.recipe_row])

    def values_of(self, flow: np.ndarray, design: np.ndarray) -> np.ndarray:
        values = np.append(self.program.at_rest(), 0)
        values[self.column[: self.graph.first_site]] = flow[: self.graph.first_site]
        values[self.site_columns] = design[:-1]
        return values[:-1]

    def open_columns(self, design: np.ndarray) -> np.ndarray:
        graph = self.graph
        is_open = design[graph.site]
        tail = graph.tail[graph.first_site_arc :]
        shut_nodes = np.zeros(len(graph.demand), bool)
        shut_nodes[tail[~is_open]] = True
        shut_nodes[[ROOT, *tail[is_open]]] = False
        shut_nodes &= graph.demand == 0
        usable = np.ones(len(self.column), bool)
        usable[: graph.first_site_arc] = is_open[self.lane_site_arc] & ~shut_nodes[graph.head[: graph.first_site_arc]]
        usable[graph.first_site_arc : graph.first_site] = is_open
        usable[self.site_items] = False
        return usable[self.item] & (self.program.lower < self.program.upper)

    @cached_property
    def is_flow(self) -> np.ndarray:
        return self.item < self.graph.first_site

    @cached_property
    def is_product_lane(self) -> np.ndarray:
        return self.item < self.graph.first_lane[self.graph.first_of_case[-1]]

    @cached_property
    def lane_site_arc(self) -> np.ndarray:
        return self.graph.tail[: self.graph.first_site_arc] - self.graph.first_outlet

    @cached_property
    def priced_rows(self) -> np.ndarray:
        return np.flatnonzero(np.isin(self.role, (Role.SIDE, Role.SUPPLIER_CAPACITY)))

    @property
    def has_network(self) -> bool:
        """False once presolve has decided every flow."""
        return bool(self.graph.first_of_case[-1])

    @property
    def is_pure(self) -> bool:
        """The network simplex alone gives a design's true cost."""
        return not (len(self.priced_rows) or len(self.user_columns) or len(self.recipe_row))

    @cached_property
    def unit(self) -> float:
        """A typical demand."""
        demand = self.graph.demand[self.graph.demand > 0]
        return float(demand.mean()) if len(demand) else 1.0

    def per_item(self, by_column: np.ndarray) -> np.ndarray:
        return np.append(by_column, 0.0)[self.column]

    def rows_by_item(self, numbers: np.ndarray) -> Rows:
        rows = self.program.rows.take(numbers)
        by_item = Compressed.from_entries(self.item[rows.index], rows.lines(), rows.value, len(self.column))
        sides = np.clip([self.program.row_lower[numbers], self.program.row_upper[numbers]], -HUGE, HUGE)
        return Rows(*by_item, *sides)

    def design_of(self, values: np.ndarray) -> np.ndarray:
        return np.append(values[self.site_columns] > 0.5, True)

    def without_idle_sites(self, values: np.ndarray) -> np.ndarray:
        carrying = self.per_item(values)[: self.graph.first_site_arc] > 0
        idle = self.idle_is_free.copy()
        idle[self.graph.site[self.lane_site_arc[carrying]]] = False
        values = values.copy()
        values[self.site_columns[idle[:-1]]] = 0
        return values


def lay_out(found: Recognised) -> Layout:
    site_arcs = sorted(
        found.site_arcs, key=lambda site_arc: (site_arc.kind == Kind.SUPPLIER, site_arc.case, site_arc.kind)
    )
    program, role = _bounds_as_rows(found, site_arcs)
    room, finite = _tighten(found, site_arcs, program, role)
    site_columns = np.array([column for tier in found.tiers.values() for column in tier], np.int64)
    column = np.concatenate(
        [*(site_arc.lanes for site_arc in site_arcs), [site_arc.column for site_arc in site_arcs], site_columns]
    )
    column = column.astype(np.int64)
    others = np.ones(len(program.cost), bool)
    others[column[column >= 0]] = False
    column = np.concatenate([column, [NO_COLUMN], np.flatnonzero(others), [NO_COLUMN]])
    graph = _graph(found, site_arcs, program, column, site_columns, room)

    ruled = np.zeros(len(program.cost), bool)
    ruled[program.rows.take(np.flatnonzero(role <= Role.SITE_RULE)).index] = True
    lower, upper, cost = program.lower[site_columns], program.upper[site_columns], program.cost[site_columns]
    idle_is_free = np.append(~ruled[site_columns] & (cost >= 0) & (lower == 0), False)
    costs_nothing = ~ruled[site_columns] & (cost <= 0)
    lower, upper = np.append(np.where(costs_nothing, upper, lower), 1.0), np.append(upper, 1.0)
    must_carry = np.flatnonzero(np.append(found.program.lower, 0)[column[: graph.first_site_arc]] > 0)
    must_open = graph.site[graph.tail[must_carry] - graph.first_outlet]
    lower[must_open] = upper[must_open]
    sites = _sites(found, site_arcs, graph, lower, upper)
    recipe_row = np.array([node.row for node in found.nodes if node.maker], np.int64)
    owner = found.owners(np.flatnonzero(others), site_columns)
    return Layout(program, role, graph, sites, site_arcs, column, recipe_row, owner, idle_is_free, finite)


def _bounds_as_rows(found: Recognised, site_arcs: list[SiteArc]) -> tuple[Program, np.ndarray]:
    """The network has no lower bounds, and no upper ones on supply lanes. As rows, they get prices."""
    program = found.program
    in_network, is_supply = np.zeros((2, len(program.cost) + 1), bool)
    for site_arc in site_arcs:
        in_network[site_arc.lanes], in_network[site_arc.column] = True, True
        is_supply[site_arc.lanes] = site_arc.kind == Kind.SUPPLIER
    floors = np.flatnonzero(in_network[:-1] & (program.lower > 0))
    caps = np.flatnonzero(is_supply[:-1] & np.isfinite(program.upper))
    columns = np.concatenate([floors, caps])
    if not len(columns):
        return program, found.role
    lower, upper = program.lower.copy(), program.upper.copy()
    lower[floors], upper[caps] = 0, math.inf
    relaxed = replace(program, lower=lower, upper=upper).with_rows(
        Compressed(np.arange(len(columns) + 1), columns, np.ones(len(columns))),
        np.r_[program.lower[floors], np.full(len(caps), -math.inf)],
        np.r_[np.full(len(floors), math.inf), program.upper[caps]],
    )
    return relaxed, np.r_[found.role, np.full(len(columns), Role.SIDE, np.int8)]


def _tighten(
    found: Recognised, site_arcs: list[SiteArc], program: Program, role: np.ndarray
) -> tuple[np.ndarray, bool]:
    """Cut each site_arc's capacity to what can lie downstream of it, and return each node's room."""
    room = np.array([node.room for node in found.nodes])
    head, upper = np.append(found.head, ROOT), np.append(program.upper, math.inf)
    whole = np.append(program.integer, False)

    def tighten(site_arc: SiteArc) -> None:
        site_arc.capacity = min(site_arc.capacity, np.minimum(upper[site_arc.lanes], room[head[site_arc.lanes]]).sum())
        if whole[site_arc.lanes].all() and math.isfinite(site_arc.capacity):
            site_arc.capacity = math.floor(site_arc.capacity + 1e-7)

    for site_arc in sorted(site_arcs, key=lambda site_arc: -site_arc.kind):
        if site_arc.kind != Kind.SUPPLIER:
            tighten(site_arc)
            room[site_arc.tail] += site_arc.capacity if site_arc.kind == Kind.WAREHOUSE else 0
    # Buying more than the recipe needs never pays, unless a cost or a side constraint rewards it.
    side = program.rows.take(np.flatnonzero(role == Role.SIDE))
    row = np.flatnonzero(role == Role.SIDE)[side.lines()]
    rewarded = np.where(side.value > 0, program.row_lower[row] > -math.inf, program.row_upper[row] < math.inf)
    may_overbuy = {*found.head[side.index[rewarded]].tolist(), *found.head[program.cost < 0].tolist()}
    for number, node in enumerate(found.nodes):
        exact_recipe = node.row >= 0 and program.row_lower[node.row] == program.row_upper[node.row]
        if node.maker and (exact_recipe or number not in may_overbuy):
            room[number] = np.ceil(node.rate * node.maker.capacity) if node.rate else 0
    for site_arc in site_arcs:
        if site_arc.kind == Kind.SUPPLIER:
            tighten(site_arc)

    limited = [site_arc.capacity for site_arc in site_arcs if math.isfinite(site_arc.capacity)]
    plenty = math.ceil(10 * (1 + max(limited, default=0) + sum(node.demand for node in found.nodes)))
    finite = all(math.isfinite(site_arc.capacity) or site_arc.kind == Kind.SURPLUS for site_arc in site_arcs)
    for site_arc in site_arcs:
        if not math.isfinite(site_arc.capacity):
            site_arc.capacity = plenty if site_arc.kind != Kind.SURPLUS else sum(limited) + plenty
    return np.minimum(room, sum(limited) + plenty), finite


def _graph(
    found: Recognised,
    site_arcs: list[SiteArc],
    program: Program,
    column: np.ndarray,
    sites: np.ndarray,
    room: np.ndarray,
) -> Graph:
    materials = [node for node in found.nodes if node.maker]
    products = [site_arc for site_arc in site_arcs if site_arc.kind != Kind.SUPPLIER]
    first_outlet = len(found.nodes) - len(materials)
    first_material_node = first_outlet + len(products)
    is_material = np.array([node.maker is not None for node in found.nodes])
    number = np.where(is_material, first_material_node + np.cumsum(is_material), np.cumsum(~is_material)) - 1
    demand, rooms = np.zeros((2, first_material_node + len(materials)))
    demand[number], rooms[number] = [node.demand for node in found.nodes], room

    first_lane = starts(np.array([len(site_arc.lanes) for site_arc in site_arcs], int))
    lanes = int(first_lane[-1])
    lane_site_arc = np.repeat(np.arange(len(site_arcs)), np.diff(first_lane))
    lane_head = number[np.append(found.head, ROOT)[column[:lanes]]]
    capacity = np.array([site_arc.capacity for site_arc in site_arcs], float)
    upper = np.minimum(np.append(program.upper, HUGE)[column], HUGE)
    upper[:lanes][upper[:lanes] >= np.minimum(rooms[lane_head], capacity[lane_site_arc])] = HUGE
    upper[lanes : lanes + len(site_arcs)] = capacity
    breaks = upper[:lanes] < HUGE
    breaks[1:] |= (np.diff(lane_head) != 1) & (np.diff(lane_site_arc) == 0)
    site_number = {site: i for i, site in enumerate(sites.tolist())} | {NO_SITE: len(sites)}
    site_arc_number = {site_arc: i for i, site_arc in enumerate(site_arcs)}
    case = np.array([site_arc.case for site_arc in products], int)
    bounded = np.flatnonzero(upper[: first_lane[len(products)]] < HUGE)
    bounded, bounded_case = np.r_[bounded, lanes + np.arange(len(products))], np.r_[case[lane_site_arc[bounded]], case]
    return Graph(
        cost=np.append(program.cost, 0.0)[column],
        upper=upper,
        tail=np.r_[first_outlet + lane_site_arc, number[[site_arc.tail for site_arc in site_arcs]]].astype(np.int32),
        head=np.r_[lane_head, first_outlet + np.arange(len(site_arcs))].astype(np.int32),
        demand=demand,
        room=rooms,
        first_lane=first_lane,
        contiguous=(np.bincount(lane_site_arc[breaks], minlength=len(site_arcs)) == 0) & (np.diff(first_lane) >= 12),
        site=np.array([site_number[site_arc.site] for site_arc in site_arcs], np.int32),
        first_of_case=starts(np.bincount(case)),
        material_site_arc=np.array([site_arc_number[node.maker] for node in materials if node.maker], np.int32),
        material_rate=np.array([node.rate for node in materials], float),
        bounded=bounded[np.argsort(bounded_case, kind="stable")],
        first_bounded=starts(np.bincount(bounded_case)),
        first_site_arc=lanes,
        first_site=lanes + len(site_arcs),
        first_outlet=first_outlet,
        first_material_node=first_material_node,
    )


def _sites(found: Recognised, site_arcs: list[SiteArc], graph: Graph, lower: np.ndarray, upper: np.ndarray) -> Sites:
    """Each tier must cover the demand of its heaviest case."""
    stages, cuts = defaultdict(list), defaultdict(list)
    for number, site_arc in enumerate(site_arcs):
        cuts[site_arc.case, site_arc.kind, site_arc.material].append(number)
        stages[site_arc.case, site_arc.kind].append(number)

    def heads(numbers: list[int]) -> np.ndarray:
        spans = [graph.head[graph.first_lane[number] : graph.first_lane[number + 1]] for number in numbers]
        return np.flatnonzero(np.bincount(np.concatenate([[ROOT], *spans])))[1:]

    def volume(case: int, kind: Kind, members: list[int]) -> float:
        depots, makers = stages[case, Kind.WAREHOUSE], stages[case, Kind.MANUFACTURER]
        unmet = sum(site_arcs[number].capacity for number in stages[case, Kind.SHORTFALL])
        need = graph.demand[heads(depots)].sum() - unmet
        if kind != Kind.WAREHOUSE:
            need -= sum(site_arcs[number].capacity for number in depots if site_arcs[number].tail == ROOT)
        if kind == Kind.SUPPLIER:
            rate, served = np.zeros(len(site_arcs)), heads(members) - graph.first_material_node
            rate[graph.material_site_arc[served]] = graph.material_rate[served]
            need *= min((rate[number] for number in makers if site_arcs[number].capacity > 0), default=0)
        return float(need)

    capacity, needs, first = (np.zeros(len(lower)), [], starts(np.array([len(t) for t in found.tiers.values()], int)))
    for place in range(len(found.tiers)):
        need, members = 0.0, slice(first[place], first[place + 1])
        for (case, kind, _), numbers in cuts.items():
            held = np.bincount(graph.site[numbers], [site_arcs[number].capacity for number in numbers], len(lower))
            if not held[members].any():
                continue
            elsewhere = held[: members.start].sum() + held[members.stop :].sum()
            if (wanted := volume(case, kind, numbers) - elsewhere) > need or not capacity[members].any():
                need, capacity[members] = max(wanted, 0.0), held[members]
        need *= 1 - 1e-12
        if capacity[members].any() and (capacity[members] % 1 == 0).all():
            step = np.gcd.reduce(capacity[members].astype(np.int64))
            need = math.ceil((need - 1e-7) / step) * step
        needs.append(need)
    return Sites(lower, upper, capacity, first, np.array(needs, float))
