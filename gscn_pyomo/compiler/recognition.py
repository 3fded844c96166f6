"""Finds the network in a program: its nodes, its site_arcs and the rows that they stand for.

Whatever is recognised is implied by the rows, so the network is always a relaxation of the
user's model. A row that it does not express in full stays a side constraint.
"""

import math
from collections import defaultdict
from dataclasses import dataclass, field
from enum import IntEnum
from operator import itemgetter
from typing import Any, NamedTuple

import numpy as np

from gscn_pyomo.compiler.extraction import Extracted
from gscn_pyomo.compiler.patterns import NOTHING, Patterns, with_implied_bounds
from gscn_pyomo.compiler.presolve import REMOVED
from gscn_pyomo.compiler.program import Program
from gscn_pyomo.model.components import FLOWS, SITES, FlowBlock

NO_COLUMN = NO_SITE = -1


class Role(IntEnum):
    """What a row is to the search."""

    SIDE = 0
    SITE_RULE = 1
    DEMAND = 2
    BALANCE = 3
    CAPACITY = 4
    SUPPLIER_CAPACITY = 5
    RECIPE = 6
    REDUNDANT = 7


class Kind(IntEnum):
    """Gates, in the order that goods pass them."""

    SUPPLIER = 0
    MANUFACTURER = 1
    WAREHOUSE = 2
    SHORTFALL = 3  # the user's variables for unmet demand
    SURPLUS = 4  # takes what a node may receive beyond its demand


@dataclass
class Node:
    demand: float = 0.0
    room: float = math.inf
    # Only a material at a manufacturer has these:
    maker: "SiteArc | None" = None
    rate: float = 0.0
    row: int = -1


@dataclass(eq=False)
class SiteArc:
    kind: Kind
    case: int
    lanes: np.ndarray  # columns
    capacity: float
    tail: int = 0  # node
    column: int = NO_COLUMN  # of what passes it
    site: int = NO_SITE  # column
    material: Any = None  # what a supplier's site_arc sells
    rows: list[int] = field(default_factory=list)


class Flows(NamedTuple):
    """The columns of one indexed variable, with their indices."""

    keys: list[Any]
    columns: np.ndarray

    def where(self, kept: np.ndarray) -> "Flows":
        return self if kept.all() else Flows([self.keys[i] for i in np.flatnonzero(kept)], self.columns[kept])

    def renumbered(self, position: np.ndarray) -> "Flows":
        columns = position[self.columns]
        return Flows(self.keys, columns).where(columns != REMOVED)

    def by(self, *part: int) -> defaultdict[Any, np.ndarray]:
        numbers: dict[Any, int] = {}
        group = np.array([numbers.setdefault(key, len(numbers)) for key in map(itemgetter(*part), self.keys)], int)
        parts = np.split(self.columns[np.argsort(group, kind="stable")], np.cumsum(np.bincount(group))[:-1])
        return defaultdict(lambda: NOTHING, zip(numbers, parts, strict=False))


def named_columns(extracted: Extracted, block: FlowBlock) -> dict[str, Flows]:
    variables = {name: block.variables(name) for name in SITES | FLOWS}
    return {name: Flows(list(each.keys()), extracted.columns(each.values())) for name, each in variables.items()}


class Recognised:
    """`nodes[0]` is the root. `head` gives each lane's node, by column."""

    def __init__(self, program: Program, cases: list[dict[str, Flows]]) -> None:
        self.program = program
        self.nodes, self.site_arcs = [Node()], list[SiteArc]()
        self.head = np.zeros(len(program.cost), np.int32)
        self.role = np.full(len(program.row_lower), Role.SIDE, np.int8)
        self.tiers: dict[Any, dict[int, None]] = defaultdict(dict)  # the site columns of each, in order
        self.is_site, is_flow = np.zeros((2, len(program.cost)), bool)
        sites = [{name: self._sites(number, name, case[name]) for name in SITES} for number, case in enumerate(cases)]
        flows = [{name: self._flows(name, case[name], is_flow) for name in FLOWS} for case in cases]
        self.program = with_implied_bounds(program, is_flow)
        self._patterns, self._spoken_for = Patterns(self.program, is_flow, self.is_site), is_flow | self.is_site
        for case, (own_sites, own) in enumerate(zip(sites, flows, strict=True)):
            self._add_customers(case, own["deliver"])
            self._add_warehouses(case, own["ship"], own["deliver"], own_sites["open_warehouse"])
            makers = self._add_manufacturers(case, own["make"], own["ship"], own_sites["open_manufacturer"])
            self._add_suppliers(case, own["buy"], makers, own_sites["select_supplier"])
        self._classify_the_rest()

    def owners(self, columns: np.ndarray, sites: np.ndarray) -> np.ndarray:
        """For each column, the place in `sites` of one whose closing zeroes it; len(sites) if there is none."""
        owner = np.full(len(columns), len(sites), np.int32)
        if (self.program.lower[columns] < self.program.upper[columns]).any():
            for place, site in enumerate(sites):
                owner[self._patterns.closed_with(site)[columns] & (self.program.upper[columns] > 0)] = place
        return owner

    def _sites(self, case: int, name: str, variable: Flows) -> dict[Any, int]:
        """The column of each site whose decision is binary. One that several blocks share is in one tier only."""
        binary = variable.where(self.program.binary[variable.columns])
        found = dict(zip(binary.keys, binary.columns.tolist(), strict=True))
        for index, column in found.items():
            if not self.is_site[column]:
                self.is_site[column] = True
                self.tiers[case, name, index[1] if name == "select_supplier" else None][column] = None
        return found

    def _flows(self, name: str, variable: Flows, is_flow: np.ndarray) -> Flows:
        columns = variable.columns
        usable = (self.program.lower[columns] >= 0) & ((self.program.upper[columns] > 0) | (name == "make"))
        usable &= ~is_flow[columns] & ~self.is_site[columns]  # a reference to what is claimed already
        usable &= np.bincount(columns)[columns] == 1
        is_flow[columns[usable]] = True
        return variable.where(usable)

    def _add_node(self, case: int, inbound: np.ndarray, lower: float, upper: float) -> int:
        number, surplus = len(self.nodes), max(upper - lower, 0.0)
        self.nodes.append(Node(lower, lower + surplus))
        self.head[inbound] = number
        if surplus:
            self.site_arcs.append(SiteArc(Kind.SURPLUS, case, np.array([NO_COLUMN]), surplus, tail=number))
        return number

    def _add_site_arc(self, kind: Kind, case: int, lanes: np.ndarray, site: int | None, column: int) -> SiteArc:
        groups = [lanes] if column == NO_COLUMN else [np.array([column]), lanes]
        site_column = NO_SITE if site is None else site
        capacity, linked, rows = self._patterns.capacity(groups, site_column)
        self.role[rows] = Role.SUPPLIER_CAPACITY if kind == Kind.SUPPLIER else Role.CAPACITY
        if column != NO_COLUMN:
            capacity = min(capacity, self.program.upper[column])
        self.site_arcs.append(
            SiteArc(kind, case, lanes, capacity, 0, column, site_column if linked else NO_SITE, None, rows)
        )
        return self.site_arcs[-1]

    def _add_customers(self, case: int, deliver: Flows) -> None:
        shortfalls: list[int] = []
        for inbound in deliver.by(1).values():
            matches = list(self._patterns.matches(inbound))
            unmet = NOTHING
            for match in matches:
                rest = match.rest
                plain = (match.rest_coefficients == 1) & ~self._spoken_for[rest] & (self.program.lower[rest] == 0)
                if len(rest) and plain.all() and match.lower > 0:
                    unmet, matches = rest, [match._replace(rest=NOTHING)]
                    self._spoken_for[unmet] = True
                    shortfalls.extend(unmet)
                    break
            ranges = [(0.0, math.inf), *map(self._patterns.implied, matches)]
            lower, upper = max(low for low, _ in ranges), min(high for _, high in ranges)
            if lower <= upper:  # if not, the rows stay side constraints, and nothing will satisfy them
                self.role[[match.row for match in matches if not len(match.rest)]] = Role.DEMAND
            self._add_node(case, np.concatenate([inbound, unmet]), lower, upper)
        if shortfalls:
            self.site_arcs.append(SiteArc(Kind.SHORTFALL, case, np.array(shortfalls), self._most_unmet(shortfalls)))

    def _most_unmet(self, columns: list[int]) -> float:
        """A service level is a row over just these columns; it becomes their site_arc's capacity."""
        program, most = self.program, math.inf
        for row in program.columns.line(columns[0])[0]:
            held, values = program.rows.line(row)
            if self.role[row] == Role.SIDE and np.array_equal(held, sorted(columns)) and (values == values[0]).all():
                lower, upper = sorted((program.row_lower[row] / values[0], program.row_upper[row] / values[0]))
                if lower <= 0 <= upper:
                    most, self.role[row] = min(most, upper), Role.CAPACITY
        return most

    def _add_warehouses(self, case: int, ship: Flows, deliver: Flows, sites: dict[Any, Any]) -> None:
        inbound, outbound = ship.by(1), deliver.by(0)
        for name in dict.fromkeys([*outbound, *inbound]):
            site_arc = self._add_site_arc(Kind.WAREHOUSE, case, outbound[name], sites.get(name), NO_COLUMN)
            if not len(inbound[name]):
                continue
            for match in self._patterns.matches(inbound[name], outbound[name]):
                lower, upper = self._patterns.implied(match)
                if match.rate == 1 and lower >= 0:
                    site_arc.tail = self._add_node(case, inbound[name], lower, upper)
                    if not len(match.rest):
                        self.role[match.row] = Role.BALANCE
                    break

    def _add_manufacturers(self, case: int, make: Flows, ship: Flows, sites: dict[Any, Any]) -> dict[Any, SiteArc]:
        outbound, made, site_arcs = ship.by(0), dict(zip(make.keys, make.columns.tolist(), strict=True)), {}
        for name in dict.fromkeys([*made, *outbound]):
            column = NO_COLUMN
            for match in self._patterns.matches(np.array([made[name]]), outbound[name]) if name in made else ():
                if match.rate == 1 and match.lower == match.upper == 0 and not len(match.rest):
                    column, self.role[match.row] = made[name], Role.BALANCE
            site_arcs[name] = self._add_site_arc(Kind.MANUFACTURER, case, outbound[name], sites.get(name), column)
        return site_arcs

    def _add_suppliers(self, case: int, buy: Flows, makers: dict[Any, SiteArc], sites: dict[Any, Any]) -> None:
        for (_, name), inbound in buy.by(1, 2).items():
            if name not in makers:
                makers[name] = self._add_site_arc(Kind.MANUFACTURER, case, NOTHING, None, NO_COLUMN)
            node = Node(maker=makers[name])
            made = np.array([makers[name].column])
            for match in self._patterns.matches(inbound, made) if made[0] != NO_COLUMN else ():
                if match.rate > node.rate and match.lower == 0 and not len(match.rest):
                    node.rate, node.row = match.rate, match.row
                    if match.upper == math.inf:
                        self.role[match.row] = Role.RECIPE
            self.head[inbound] = len(self.nodes)
            self.nodes.append(node)
        for offer, lanes in buy.by(0, 1).items():
            self._add_site_arc(Kind.SUPPLIER, case, lanes, sites.get(offer), NO_COLUMN).material = offer[1]

    def _classify_the_rest(self) -> None:
        program, numbers = self.program, np.flatnonzero(self.role == Role.SIDE)
        rows = program.rows.take(numbers)
        decided_with_sites = self.is_site | self._patterns.is_constant
        self.role[numbers[~rows.reduce(np.logical_or, ~decided_with_sites[rows.index])]] = Role.SITE_RULE
        least, most = rows.activity_range(program.lower, program.upper)
        self.role[numbers[(least >= program.row_lower[numbers]) & (most <= program.row_upper[numbers])]] = (
            Role.REDUNDANT
        )
