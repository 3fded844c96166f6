"""A program with the network found in it: the kernels' arrays, and the ways between items and columns."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gscn_pyomo.compiler.arrays import HUGE, ROOT, Graph, Rows, Sites
from gscn_pyomo.compiler.compressed import Compressed
from gscn_pyomo.compiler.program import Program
from gscn_pyomo.compiler.recognition.groups import NONE, marked
from gscn_pyomo.compiler.recognition.implied_capacities import MOST_LEVELS
from gscn_pyomo.compiler.recognition.structure import Role as Role

LEAST_SHARE = 0.3  # of the columns; a smaller network is not what the model is about
LEAST_SHARE_WITHOUT_SITES = 0.8  # of the columns, and of the rows
MOST_SITES = 6000  # a move compares every two


@dataclass(frozen=True, eq=False)
class Layout:
    """A column has one item, or one for each option of its site. An item without a column is a slack."""

    program: Program  # the presolved one, with our covers and the bounds on purchases as rows at its end
    role: np.ndarray  # by row
    graph: Graph
    sites: Sites
    column: np.ndarray  # by item, or NONE
    item_unit: np.ndarray  # by item: the amount that its column's value of 1 stands for
    node_row: np.ndarray  # by node, or NONE
    level: np.ndarray  # by node: the most lanes on a way on from it
    owner: np.ndarray  # by other column: the site without which it is zero, or the one that is always open
    idle_is_free: np.ndarray  # by site: closing it when unused breaks no row and costs nothing
    site_capacity: np.ndarray  # by site: in its tier's tightest flow problem
    switched: Compressed  # by row: each site in it, and the most that the row's flows can use once that is open
    finite: bool  # every site arc has a real limit; without one, the Lagrangian is no proof

    # Ranges of items.

    @property
    def site_items(self) -> slice:
        return slice(self.graph.first_site, self.graph.first_site + len(self.sites.lower))

    @property
    def supply_lanes(self) -> slice:
        return slice(int(self.graph.first_lane[self.graph.first_of_case[-1]]), self.graph.first_site_arc)

    @cached_property
    def lane_site_arc(self) -> np.ndarray:
        return self.graph.tail[: self.graph.first_site_arc] - self.graph.first_outlet

    # Kinds of column.

    @cached_property
    def site_columns(self) -> np.ndarray:
        return self.column[self.site_items][:-1]

    @cached_property
    def places(self) -> np.ndarray:
        """The columns of the sites that send one product to several nodes. Any other may be a charge on a lane."""
        graph, site_arc = self.graph, self.lane_site_arc
        forks = graph.head[: graph.first_site_arc] != graph.head[graph.first_lane[site_arc]]
        return self.site_columns[marked(graph.site[site_arc[forks]], len(self.sites.lower))[:-1]]

    @cached_property
    def other_columns(self) -> np.ndarray:
        return self.column[self.site_items.stop : -1]

    @cached_property
    def user_columns(self) -> np.ndarray:
        """The user's own variables: those outside the network that are not fixed."""
        others = self.other_columns
        return others[self.program.lower[others] < self.program.upper[others]]

    @cached_property
    def is_decision(self) -> np.ndarray:
        """The integers that are no quantities: sites, assignments and counts."""
        return self.program.integer & (self.program.lower < self.program.upper) & ~self.is_quantity

    @cached_property
    def is_assignment(self) -> np.ndarray:
        """Lanes that carry all or nothing, and binaries of which a row asks for one, such as a customer's source."""
        program, count = self.program, len(self.program.cost)
        may_be = self.is_decision & program.binary & ~marked(self.site_columns, count)
        asking = program.rows.take(np.flatnonzero((program.requirement != 0) & ~program.rows.holds_any(~may_be)))
        return marked(asking.index, count) | (may_be & self.is_flow)

    @cached_property
    def is_flow(self) -> np.ndarray:
        return self._columns_of(slice(self.graph.first_site))

    @cached_property
    def is_quantity(self) -> np.ndarray:
        """Flows that can be rounded afterwards, which all-or-nothing ones cannot."""
        return self.is_flow & ~self.program.binary

    @cached_property
    def is_lane(self) -> np.ndarray:
        return self._columns_of(slice(self.graph.first_site_arc))

    @cached_property
    def is_product_lane(self) -> np.ndarray:
        return self._columns_of(slice(self.supply_lanes.start))

    def _columns_of(self, items: slice | np.ndarray) -> np.ndarray:
        return marked(self.column[items], len(self.program.cost) + 1)[:-1]

    @cached_property
    def site_of_column(self) -> np.ndarray:
        """The one that is always open for a column that is no site."""
        site = np.full(len(self.program.cost), len(self.site_columns))
        site[self.site_columns] = np.arange(len(self.site_columns))
        return site

    # Kinds of row.

    @cached_property
    def side_rows(self) -> np.ndarray:
        """Those that the Lagrangian prices."""
        return np.flatnonzero(self.role <= Role.SITE_RULE)

    @cached_property
    def priced_rows(self) -> np.ndarray:
        """Those that the flow problem prices."""
        return np.flatnonzero(np.isin(self.role, (Role.SIDE, Role.SUPPLIER_CAPACITY)))

    # The network as a whole.

    @property
    def has_network(self) -> bool:
        """Whether there is enough of one to search."""
        if not self.graph.first_of_case[-1] or len(self.site_columns) > MOST_SITES:
            return False
        share = 1 - len(self.user_columns) / len(self.program.cost)
        has_sites = (self.graph.site < len(self.site_columns)).any()
        if has_sites or self.graph.is_all_or_nothing.any():
            return share >= LEAST_SHARE
        return min(share, float(np.mean(self.role != Role.SIDE))) >= LEAST_SHARE_WITHOUT_SITES

    @property
    def is_pure(self) -> bool:
        """The network simplex alone gives the cost of a design's continuous flows."""
        return not (len(self.priced_rows) or len(self.user_columns) or len(self.graph.material_rate))

    @property
    def has_stages(self) -> bool:
        """All that is decided are sites, and quantities that pass through stages to a demand."""
        circles = self.level.max() >= MOST_LEVELS
        return not (len(self.user_columns) or circles or (self.graph.demand < 0).any())

    @property
    def case_count(self) -> int:
        return len(self.graph.first_of_case) - 1

    @cached_property
    def volume(self) -> float:
        """All demand, or all supply if that is more."""
        demand = self.graph.demand
        return float(max(demand[demand > 0].sum(), -demand[demand < 0].sum()))

    @cached_property
    def unit(self) -> float:
        """A typical demand."""
        demand = self.graph.demand[self.graph.demand > 0]
        return float(demand.mean()) if len(demand) else 1.0

    @property
    def capacity(self) -> np.ndarray:
        """By site arc."""
        return self.graph.upper[self.graph.first_site_arc : self.graph.first_site]

    @property
    def fixed_cost(self) -> np.ndarray:
        return self.graph.cost[self.site_items]

    @property
    def is_undecided(self) -> np.ndarray:
        return self.sites.lower < self.sites.upper

    # Between columns and items.

    @cached_property
    def column_unit(self) -> np.ndarray:
        return self.per_column(self.item_unit)

    def per_column(self, by_item: np.ndarray) -> np.ndarray:
        """Where a column has several items, the last one's."""
        by_column = np.zeros(len(self.program.cost) + 1, by_item.dtype)
        by_column[self.column] = by_item
        return by_column[:-1]

    def amounts(self, values: np.ndarray) -> np.ndarray:
        """By item, from values by column."""
        return np.append(values, 0.0)[self.column] * self.item_unit

    def item_costs(self, cost: np.ndarray) -> np.ndarray:
        return np.append(cost, 0.0)[self.column] / self.item_unit

    def columns_with(self, items: np.ndarray) -> np.ndarray:
        """By column: whether any of its items is marked."""
        return self._columns_of(np.flatnonzero(items))

    def values_of(self, flow: np.ndarray, design: np.ndarray) -> np.ndarray:
        """By column, from amounts on the lanes and site arcs."""
        arcs = np.flatnonzero(flow[: self.graph.first_site])
        values = np.append(np.where(self.is_flow, 0.0, self.program.at_rest()), 0)
        np.add.at(values, self.column[arcs], flow[arcs] / self.item_unit[arcs])
        values[self.site_columns] = design[:-1]
        return values[:-1]

    def design_of(self, values: np.ndarray) -> np.ndarray:
        return np.append(values[self.site_columns] > 0.5, True)

    def passing(self, values: np.ndarray) -> np.ndarray:
        """By site arc: what its lanes carry."""
        on_lanes = self.amounts(values)[: self.graph.first_site_arc]
        return np.bincount(self.lane_site_arc, on_lanes, len(self.graph.site))

    def material_prices(self, duals: np.ndarray) -> np.ndarray:
        """For a unit of each material's amount, from duals by row."""
        graph = self.graph
        recipes = self.program.rows.take(self.node_row[graph.first_material_node :])
        is_purchase = self._columns_of(self.supply_lanes)[recipes.index]
        weight = recipes.reduce(np.maximum, np.abs(recipes.value) / self.column_unit[recipes.index] * is_purchase)
        return np.abs(duals[self.node_row[graph.first_material_node :]]) * weight

    def rows_by_item(self, numbers: np.ndarray) -> Rows:
        rows, columns = self.program.rows.take(numbers), len(self.program.cost)
        by_column = Compressed.from_entries(rows.index, rows.lines(), rows.value, columns + 1)
        by_item = by_column.take(self.column % (columns + 1))
        by_item = by_item._replace(value=by_item.value / self.item_unit[by_item.lines()])
        sides = np.clip([self.program.row_lower[numbers], self.program.row_upper[numbers]], -HUGE, HUGE)
        return Rows(*by_item, *sides)

    def open_columns(self, design: np.ndarray) -> np.ndarray:
        """By column: those that these sites leave free. Lanes into a node with no way on are not."""
        graph = self.graph
        is_open = design[graph.site]
        tail = graph.tail[graph.first_site_arc :]
        is_dead_end = marked(tail, len(graph.demand)) & ~marked(tail[is_open], len(graph.demand)) & (graph.demand == 0)
        is_dead_end[ROOT] = False
        usable = np.ones(len(self.column), bool)
        usable[: graph.first_site_arc] = is_open[self.lane_site_arc] & ~is_dead_end[graph.head[: graph.first_site_arc]]
        usable[graph.first_site_arc : graph.first_site] = is_open
        usable[self.site_items] = False
        return self.columns_with(usable) & (self.program.lower < self.program.upper)

    def without_idle_sites(self, values: np.ndarray) -> np.ndarray:
        idle = self.idle_is_free.copy()
        idle[self.graph.site[self.passing(values) > 0]] = False
        idle[self.graph.site[self._has_slack_lanes]] = False
        values = values.copy()
        values[self.site_columns[idle[:-1]]] = 0
        return values

    @cached_property
    def _has_slack_lanes(self) -> np.ndarray:
        """By site arc: the values do not show all that it carries."""
        return marked(self.lane_site_arc[self.column[: self.graph.first_site_arc] == NONE], len(self.graph.site))
