"""Runs the steps of recognition, and says what each row is to the search."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from gscn_pyomo.compiler.arrays import ROOT
from gscn_pyomo.compiler.compressed import Compressed
from gscn_pyomo.compiler.program import Program
from gscn_pyomo.compiler.recognition.groups import NONE, best_member, least_by, marked, sum_by
from gscn_pyomo.compiler.recognition.implied_capacities import ImpliedCapacities, implied_capacities
from gscn_pyomo.compiler.recognition.limits import UNSWITCHED, Limits, find_limits
from gscn_pyomo.compiler.recognition.nodes import Nodes, find_network, with_slacks
from gscn_pyomo.compiler.recognition.recipes import Recipes, find_recipes
from gscn_pyomo.compiler.recognition.site_arcs import Bundles, Spans, feeding_arcs, find_bundles, joined_cases
from gscn_pyomo.compiler.recognition.surplus import needless_surplus
from gscn_pyomo.compiler.recognition.terms import Terms, read_terms
from gscn_pyomo.compiler.recognition.units import flow_units

ROUNDING = 1e-12


class Role(IntEnum):
    SIDE = 0  # priced
    SITE_RULE = 1
    DEMAND = 2
    BALANCE = 3
    CAPACITY = 4
    SUPPLIER_CAPACITY = 5  # held by the Lagrangian, and priced in the flow problem
    RECIPE = 6
    REDUNDANT = 7


@dataclass(frozen=True, eq=False)
class Structure:
    terms: Terms
    nodes: Nodes
    recipes: Recipes
    maker: np.ndarray  # by material: the bundle that uses it up
    limits: Limits
    bundles: Bundles
    spans: Spans  # of the limits
    capacities: ImpliedCapacities

    def own_limit(self) -> np.ndarray:
        """By bundle: the span that gives each of its options a capacity, or NONE."""
        spans, limits = self.spans, self.limits
        own = np.flatnonzero(limits.switch[spans.line] == self.bundles.switch[spans.bundle])
        capacity = limits.capacity[spans.line[own]] / spans.weight[own]
        return np.append(own, NONE)[best_member(spans.bundle[own], capacity, len(self.bundles.tail))]


def recognise(program: Program) -> Structure:
    terms = read_terms(program)
    unit = flow_units(terms)
    barred = np.zeros(len(terms.is_equation), bool)
    while True:
        recipes = find_recipes(terms, unit, barred)
        nodes, arcs = find_network(terms, unit, recipes)
        surplus = needless_surplus(terms, nodes, arcs)
        demand, arcs = with_slacks(nodes, arcs, surplus.is_needless, surplus.spare)
        limits = find_limits(terms, nodes, arcs)
        nodes = nodes._replace(case=joined_cases(nodes, arcs, limits))
        is_run = np.append(marked(recipes.run.index, len(unit)), False)[arcs.column]
        bundles = find_bundles(nodes, arcs, demand, limits, is_run)
        maker = _makers(recipes, bundles, limits)
        if (maker != NONE).all():
            break
        barred[recipes.row[maker == NONE]] = True
    spans = bundles.spans(limits.arcs)
    capacities = implied_capacities(bundles, limits, spans, surplus, nodes.case, recipes, maker)
    return Structure(terms, nodes, recipes, maker, limits, bundles, spans, capacities)


def _makers(recipes: Recipes, bundles: Bundles, limits: Limits) -> np.ndarray:
    """A run must be all that passes one site arc."""
    arcs, run = bundles.arcs, recipes.run
    arc_of = np.full(limits.always + 1, NONE)
    arc_of[arcs.column] = np.arange(len(arcs.column))
    is_arc = arc_of[run.index] != NONE
    spans = bundles.spans(Compressed(run.start, arc_of[run.index], run.value).where(is_arc))
    has_one_option = limits.options_of_switch.counts()[bundles.switch] == 1
    feeding = feeding_arcs(bundles)
    keeps_its_lanes = ~marked(bundles.of_arc[feeding[feeding != NONE]], len(bundles.tail))
    fits = spans.is_exact & (has_one_option & keeps_its_lanes & (bundles.case != NONE))[spans.bundle]
    maker = np.full(len(recipes.row), NONE)
    maker[spans.line[fits]] = spans.bundle[fits]
    maker[run.reduce(np.logical_or, ~is_arc)] = NONE
    return maker


def roles(structure: Structure, is_site: np.ndarray) -> np.ndarray:
    """By row. `is_site` is by column."""
    terms, nodes, limits = structure.terms, structure.nodes, structure.limits
    role = np.where(terms.rows.holds_any(~is_site), Role.SIDE, Role.SITE_RULE).astype(np.int8)
    in_network = nodes.row[1 : nodes.first_material]
    role[in_network] = np.where(terms.is_two_signed[in_network], Role.BALANCE, Role.DEMAND)
    role[structure.recipes.row] = Role.RECIPE
    is_switched, never_binds, is_capacity = _what_limits_say(structure)
    holds_purchases = limits.arcs.holds_any(structure.bundles.arcs.head >= nodes.first_material)
    is_expressed = limits.is_whole_row & is_switched
    role[limits.row[is_expressed & is_capacity & holds_purchases]] = Role.SUPPLIER_CAPACITY
    is_lane_bound = (limits.arcs.counts() == 1) & (limits.options.counts() == 1)
    role[limits.row[is_expressed & (never_binds | is_capacity | is_lane_bound) & ~holds_purchases]] = Role.CAPACITY
    role[limits.row[is_expressed & never_binds & ~is_capacity]] = Role.CAPACITY
    role[np.isinf(terms.program.row_upper)] = Role.REDUNDANT
    return role


def _are_slack_over_bundles(structure: Structure) -> np.ndarray:
    """By limit: it holds several bundles, one for each product say, and has room for all their capacities."""
    limits, spans, bundles = structure.limits, structure.spans, structure.bundles
    count, outflows = len(limits.row), np.flatnonzero(~spans.by_inflow)
    line, bundle = spans.line[outflows], spans.bundle[outflows]
    holds_only_those = sum_by(line, np.bincount(bundles.of_arc)[bundle], count) == limits.arcs.counts()
    most = limits.arcs.reduce(np.maximum, limits.arcs.value) * sum_by(line, structure.capacities.bundle[bundle], count)
    fits = holds_only_those & (np.bincount(line, minlength=count) > 1) & (limits.options.counts() == 1)
    fits &= ~marked(line[bundles.case[bundle] == NONE], count)  # a supplier's capacity is only priced
    return fits & (most <= limits.capacity * (1 + ROUNDING))


def _what_limits_say(structure: Structure) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """By limit: whether the network has its switch on all its arcs, it is slack once on, and it caps one bundle."""
    limits, bundles, spans, capacities = structure.limits, structure.bundles, structure.spans, structure.capacities
    arcs, count = bundles.arcs, len(bundles.demand)
    lowest = least_by(bundles.tail, bundles.switch, count)
    has_one_switch = (lowest == -least_by(bundles.tail, -bundles.switch, count)) & (bundles.demand == 0)
    has_one_switch[ROOT] = False
    switch_of_head = np.where(has_one_switch, lowest, UNSWITCHED)[arcs.head]
    wanted, arc = limits.switch[limits.arcs.lines()], limits.arcs.index
    is_seen = (wanted == UNSWITCHED) | (bundles.switch[bundles.of_arc[arc]] == wanted) | (switch_of_head[arc] == wanted)
    is_switched = ~limits.arcs.reduce(np.logical_or, ~is_seen)

    smallest_option = limits.options.reduce(np.minimum, limits.options.value)
    never_binds = limits.arcs.dot(capacities.arc) <= smallest_option * (1 + ROUNDING)
    never_binds |= _are_slack_over_bundles(structure)
    is_own = marked(structure.own_limit(), len(spans.line) + 1)[:-1]
    has_one_option = limits.options.counts()[spans.line] == 1
    caps = spans.is_exact & limits.is_uniform[spans.line] & (has_one_option | is_own)
    return is_switched, never_binds, marked(spans.line[caps], len(limits.row))
