"""Lays a recognised network out as the kernels' arrays."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gscn_pyomo.compiler.arrays import HUGE, ROOT, Graph, Sites
from gscn_pyomo.compiler.compressed import Compressed, starts
from gscn_pyomo.compiler.layout import Layout
from gscn_pyomo.compiler.program import Program, whole_bounds
from gscn_pyomo.compiler.recognition.groups import NONE, best_member, least_by, looked_up, marked, numbered
from gscn_pyomo.compiler.recognition.implied_capacities import floored
from gscn_pyomo.compiler.recognition.site_arcs import feeding_arcs
from gscn_pyomo.compiler.recognition.structure import Role, Structure, roles
from gscn_pyomo.compiler.recognition.terms import choice_rows
from gscn_pyomo.compiler.recognition.tiers import Cover, Shared, find_covers, find_tiers

PLENTY = 10  # times all that is known, for a site arc without any limit
SHORTEST_RUN = 12  # of contiguous lanes that is worth pricing as a vector
MOST_DEPTH = 20


class SiteArcs(NamedTuple):
    """One for each option of each bundle, in the kernels' order."""

    bundle: np.ndarray
    option: np.ndarray  # a site's column, or `Limits.always`
    capacity: np.ndarray
    shared: Shared
    feeding: np.ndarray  # the arc that it stands for, or NONE
    tail: np.ndarray
    lanes: Compressed  # of arcs


def lay_out(program: Program, structure: Structure) -> Layout:
    site_arcs = _site_arcs(structure)
    site_columns, first_of_tier = _sites_by_tier(structure, site_arcs)
    columns = len(program.cost)
    role = roles(structure, marked(site_columns, structure.limits.always))[: len(program.row_lower)]
    is_flow = np.isin(np.arange(columns), structure.bundles.arcs.column)
    others = np.flatnonzero(~is_flow & ~marked(site_columns, columns))
    program = _with_implied_bounds(program, others)
    site_of = np.full(structure.limits.always + 1, len(site_columns))
    site_of[site_columns] = np.arange(len(site_columns))

    arcs = structure.bundles.arcs
    arc = np.r_[site_arcs.lanes.index, site_arcs.feeding]
    flow_column = looked_up(np.where(arcs.column < columns, arcs.column, NONE), arc, NONE)
    column = np.r_[flow_column, site_columns, NONE, others, NONE].astype(np.int64)
    unit = np.r_[looked_up(arcs.unit, arc, 1.0), np.ones(len(column) - len(arc))]
    graph, node, finite = _graph(structure, site_arcs, site_of, program, column, unit)

    # A site that is in no rule or side row only ever helps.
    in_rules = marked(program.rows.take(np.flatnonzero(role <= Role.SITE_RULE)).index, columns)[site_columns]
    cost = program.cost[site_columns]
    idle_is_free = np.append(~in_rules & (cost >= 0), False)
    lower = np.append(~in_rules & (cost <= 0), True) * 1.0

    covers = find_covers(graph, first_of_tier, site_arcs.shared) if finite else [[] for _ in first_of_tier[1:]]
    sites, site_capacity, further = _sites(program, role, site_columns, first_of_tier, lower, covers)
    switched = _switched(structure, len(program.row_lower))
    program, role = _with_our_rows(program, role, further, column[_supply_lanes(graph)])
    return Layout(
        program=program,
        role=role,
        graph=graph,
        sites=sites,
        column=column,
        item_unit=unit,
        node_row=looked_up(structure.nodes.row, node, NONE),
        level=looked_up(structure.capacities.level, node, 0),
        owner=site_of[structure.terms.owners[0][others]].astype(np.int32),
        idle_is_free=idle_is_free,
        site_capacity=site_capacity,
        switched=switched,
        finite=finite,
    )


def _supply_lanes(graph: Graph) -> slice:
    return slice(graph.first_lane[graph.first_of_case[-1]], graph.first_site_arc)


def _site_arcs(structure: Structure) -> SiteArcs:
    bundles, limits, capacities, spans = structure.bundles, structure.limits, structure.capacities, structure.spans
    arcs, count = bundles.arcs, len(bundles.tail)
    feeding = feeding_arcs(bundles)
    lanes = np.flatnonzero(~marked(feeding[feeding != NONE], len(arcs.tail)))
    lanes = lanes[np.lexsort((arcs.head[lanes], capacities.level[arcs.head[lanes]]))]
    lanes_of = Compressed.from_entries(bundles.of_arc[lanes], lanes, lanes, count)
    tail = np.where(feeding == NONE, bundles.tail, looked_up(arcs.tail, feeding, ROOT))
    depth = _depths(lanes_of._replace(index=arcs.head[lanes_of.index]), tail, bundles.demand)
    order = np.lexsort((-capacities.level[bundles.tail], depth, bundles.case, bundles.case == NONE))
    order = order[lanes_of.counts()[order] > 0]

    # Each option has the capacity that the bundle's own limit gives it, and at most the bundle's.
    own = structure.own_limit()[order]
    without_limit = limits.options_of_switch._replace(value=np.full(len(limits.options_of_switch.index), np.inf))
    line = np.where(own == NONE, len(limits.row) + bundles.switch[order], looked_up(spans.line, own, 0))
    options = limits.options.stacked_on(without_limit).take(line)
    bundle, span = order[options.lines()], own[options.lines()]
    given = options.value / looked_up(spans.weight, span, 1.0)
    is_only_option = (options.counts() == 1)[options.lines()]
    capacity = floored(np.minimum(given, capacities.bundle[bundle]), capacities.step[bundle] * is_only_option)
    counts_twice = marked(spans.line[spans.by_inflow], len(limits.row)) & marked(
        spans.line[~spans.by_inflow], len(limits.row)
    )
    is_shared = looked_up(limits.is_uniform[spans.line] & ~spans.is_exact & ~counts_twice[spans.line], span, False)
    shared = Shared(np.where(is_shared, line[options.lines()], NONE), np.where(is_shared, given, np.inf))
    return SiteArcs(bundle, options.index, capacity, shared, feeding[bundle], tail[bundle], lanes_of.take(bundle))


def _depths(heads: Compressed, tail: np.ndarray, demand: np.ndarray) -> np.ndarray:
    """By bundle: the fewest bundles between it and a source."""
    depth = np.full(len(tail), MOST_DEPTH)
    reached = demand < 0
    reached[ROOT] = True
    for step in range(MOST_DEPTH):
        fresh = np.flatnonzero(reached[tail] & (depth == MOST_DEPTH))
        depth[fresh] = step
        if not len(fresh) or (depth < MOST_DEPTH).all():
            break
        reached[heads.take(fresh).index] = True
    return depth


def _sites_by_tier(structure: Structure, site_arcs: SiteArcs) -> tuple[np.ndarray, np.ndarray]:
    """Sites are the binaries that switch a site arc, and those that only rules on sites hold."""
    terms, always = structure.terms, structure.limits.always
    switches = marked(site_arcs.option[site_arcs.option != always], always)
    rules = terms.rows.take(np.flatnonzero(terms.rows.holds_any(~terms.may_be_site)))
    columns = np.flatnonzero(switches | (terms.may_be_site & ~marked(rules.index, always) & switches.any()))
    site_of = np.full(always + 1, len(columns))
    site_of[columns] = np.arange(len(columns))
    heads = site_arcs.lanes._replace(index=structure.bundles.arcs.head[site_arcs.lanes.index])
    tier = find_tiers(heads, site_arcs.tail, site_of[site_arcs.option], len(columns), structure.bundles.demand)
    return columns[np.argsort(tier, kind="stable")], starts(np.bincount(tier))


def _graph(
    structure: Structure,
    site_arcs: SiteArcs,
    site_of: np.ndarray,
    program: Program,
    column: np.ndarray,
    unit: np.ndarray,
) -> tuple[Graph, np.ndarray, bool]:
    """Also the structure's node for each of the graph's, NONE for an outlet; and whether all limits are real."""
    nodes, bundles, capacities = structure.nodes, structure.bundles, structure.capacities
    arcs, count = bundles.arcs, len(site_arcs.bundle)
    case = bundles.case[site_arcs.bundle]
    products = int((case != NONE).sum())

    plain = _plain_nodes(structure, site_arcs)
    node = np.r_[plain, np.full(products, NONE), np.arange(nodes.first_material, len(nodes.row))].astype(np.int64)
    number = np.zeros(len(nodes.row) + 1, np.int64)
    number[node] = np.arange(len(node))

    lane_site_arc = site_arcs.lanes.lines()
    lane_head = number[arcs.head[site_arcs.lanes.index]]
    is_surplus = (arcs.column[site_arcs.lanes.index] == NONE) & (lane_head == ROOT)
    finite = bool(np.isfinite(site_arcs.capacity[lane_site_arc[~is_surplus]]).all())
    plenty = _plenty(site_arcs.capacity, bundles.demand)
    capacity = np.minimum(site_arcs.capacity, plenty)
    room = np.minimum(looked_up(capacities.node, node, 0.0), plenty)

    lane_upper = _lane_bounds(structure, site_arcs, capacity)
    breaks_run = lane_upper < HUGE
    breaks_run[1:] |= (np.diff(lane_head) != 1) & (np.diff(lane_site_arc) == 0)
    is_binary = looked_up(program.binary, column[: len(lane_head)], False)
    is_whole = is_binary & ((np.minimum(lane_upper, room[lane_head]) == unit[: len(lane_head)]) | (lane_upper == 0))
    is_whole &= ~_may_straddle(structure, site_arcs)[lane_site_arc]
    rest = np.minimum(looked_up(program.upper, column[len(lane_head) + count :], HUGE), HUGE)

    product_case = numbered(case[:products])
    cases = product_case.max(initial=NONE) + 1
    bounded = np.flatnonzero(lane_upper[: site_arcs.lanes.start[products]] < HUGE)
    bounded_case = np.r_[product_case[lane_site_arc[bounded]], product_case]
    bounded = np.r_[bounded, len(lane_head) + np.arange(products)]
    site_arc_of = best_member(site_arcs.bundle, np.zeros(count), len(bundles.tail))
    graph = Graph(
        cost=looked_up(program.cost, column, 0.0) / unit,
        upper=np.r_[lane_upper, capacity, rest],
        tail=np.r_[len(plain) + lane_site_arc, number[site_arcs.tail]].astype(np.int32),
        head=np.r_[lane_head, len(plain) + np.arange(count)].astype(np.int32),
        demand=looked_up(bundles.demand, node, 0.0),
        room=room,
        first_lane=site_arcs.lanes.start,
        contiguous=~marked(lane_site_arc[breaks_run], count) & (site_arcs.lanes.counts() >= SHORTEST_RUN),
        is_all_or_nothing=~marked(lane_site_arc[~is_whole], count),
        site=site_of[site_arcs.option].astype(np.int32),
        first_of_case=starts(np.bincount(product_case, minlength=cases)),
        material_site_arc=site_arc_of[structure.maker].astype(np.int32),
        material_rate=structure.recipes.rate,
        bounded=bounded[np.argsort(bounded_case, kind="stable")],
        first_bounded=starts(np.bincount(bounded_case, minlength=cases)),
        first_site_arc=len(lane_head),
        first_site=len(lane_head) + count,
        first_outlet=len(plain),
        first_material_node=len(plain) + products,
    )
    return graph, node, finite


def _may_straddle(structure: Structure, site_arcs: SiteArcs) -> np.ndarray:
    """By site arc: another option of its bundle may be open beside it, so that a lane's load is split between them."""
    choices = choice_rows(structure.terms.program)
    longest = best_member(choices.index, -choices.counts()[choices.lines()], structure.limits.always + 1)
    choice = looked_up(choices.lines(), longest, NONE)[site_arcs.option]
    bundle, count = site_arcs.bundle, len(structure.bundles.tail)
    lowest, highest = least_by(bundle, choice, count), -least_by(bundle, -choice, count)
    is_one_choice = (lowest == highest) & (lowest != NONE)
    return ((np.bincount(bundle, minlength=count) > 1) & ~is_one_choice)[bundle]


def _plain_nodes(structure: Structure, site_arcs: SiteArcs) -> np.ndarray:
    """Those that are no outlet, by flow problem and level, so that a site's lanes likely have consecutive heads."""
    nodes, feeding = structure.nodes, site_arcs.feeding
    is_outlet = marked(structure.bundles.arcs.head[feeding[feeding != NONE]], len(nodes.row))
    plain = np.flatnonzero(~is_outlet[: nodes.first_material])
    return plain[np.lexsort((structure.capacities.level[plain], nodes.case[plain]))]


def _plenty(capacity: np.ndarray, demand: np.ndarray) -> float:
    limited = capacity[np.isfinite(capacity)]
    return float(np.ceil(PLENTY * (1 + limited.max(initial=0) + np.abs(demand).sum())) + limited.sum())


def _lane_bounds(structure: Structure, site_arcs: SiteArcs, capacity: np.ndarray) -> np.ndarray:
    """HUGE where the site arcs at a lane's two ends already keep it within its bound."""
    arcs, capacities = site_arcs.lanes.index, structure.capacities
    implied = np.minimum(capacities.outflow[structure.bundles.arcs.head[arcs]], capacity[site_arcs.lanes.lines()])
    return np.where(capacities.arc[arcs] >= implied, HUGE, capacities.arc[arcs])


def _sites(
    program: Program,
    role: np.ndarray,
    columns: np.ndarray,
    first_of_tier: np.ndarray,
    lower: np.ndarray,
    covers: list[list[Cover]],
) -> tuple[Sites, np.ndarray, list[tuple[np.ndarray, Cover]]]:
    """The kernels hold one cover for each tier. Also each site's capacity, and the further covers with their sites."""
    capacity, real_capacity = np.zeros((2, len(lower)))
    need, most_open, further = np.zeros(len(covers)), np.diff(first_of_tier), []
    ranges = _count_ranges(program, role, columns, np.diff(first_of_tier))
    for tier, own in enumerate(covers):
        members = slice(first_of_tier[tier], first_of_tier[tier + 1])
        count = members.stop - members.start
        main = own[0] if own else Cover(np.zeros(count), 0.0)
        real_capacity[members] = main.capacity
        fewest, most = ranges[tier]
        if (fewest > 0 or most < count) and main.need <= np.sort(main.capacity)[: max(fewest, 1)].sum():
            # Any sites will do for capacity, as in a p-median model, so the cover can hold their number instead.
            main = Cover(np.ones(count), float(max(fewest, main.need > 0)))
            most_open[tier] = most
        capacity[members], need[tier] = main
        further += [(columns[members], cover) for cover in own[1:]]
    return Sites(lower, np.ones(len(lower)), capacity, first_of_tier, need, most_open), real_capacity, further


def _count_ranges(program: Program, role: np.ndarray, columns: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """By tier: the fewest and the most of its sites that a rule on just their number lets open."""
    tier_of = np.full(len(program.cost), NONE)
    tier_of[columns] = np.repeat(np.arange(len(sizes)), sizes)
    numbers = np.flatnonzero((role == Role.SITE_RULE) & (program.rows.counts() > 1))
    rules = program.rows.take(numbers)
    first, line = rules.start[:-1], rules.lines()
    tier, weight = tier_of[rules.index[first]], rules.value[first]
    is_even = rules.reduce(np.logical_and, (tier_of[rules.index] == tier[line]) & (rules.value == weight[line]))
    is_count = is_even & (rules.counts() == looked_up(sizes, tier, 0))
    low, high = np.sort(np.array([program.row_lower[numbers], program.row_upper[numbers]]) / weight, axis=0)
    low, high = whole_bounds(low, high, is_count, slack=1e-6)
    fewest = np.maximum(-least_by(tier[is_count], -low[is_count], len(sizes)), 0)
    most = np.minimum(least_by(tier[is_count], high[is_count], len(sizes)), sizes)
    return np.where(fewest <= most, [fewest, most], [np.zeros(len(sizes)), sizes]).T.astype(int)


def _with_implied_bounds(program: Program, others: np.ndarray) -> Program:
    """Give the user's unbounded variables the upper bounds that single rows imply, as in overtime <= 400 * open."""
    unbounded = marked(others, len(program.cost)) & np.isinf(program.upper) & np.isfinite(program.lower)
    if not unbounded.any():
        return program
    numbers = np.flatnonzero(program.rows.holds_any(unbounded))
    rows = program.rows.take(numbers)
    least, most = rows.activity_range(program.lower, program.upper)
    with np.errstate(invalid="ignore"):
        above, below = program.row_upper[numbers] - least, program.row_lower[numbers] - most
        implied = (
            program.lower[rows.index] + np.where(rows.value > 0, above[rows.lines()], below[rows.lines()]) / rows.value
        )
    useful = unbounded[rows.index] & np.isfinite(implied) & (implied > program.lower[rows.index])
    upper = program.upper.copy()
    np.minimum.at(upper, rows.index[useful], implied[useful])
    return replace(program, upper=whole_bounds(program.lower, upper, program.integer)[1])


def _with_our_rows(
    program: Program, role: np.ndarray, covers: list[tuple[np.ndarray, Cover]], purchases: np.ndarray
) -> tuple[Program, np.ndarray]:
    """Further covers are rules on sites. The kernels keep no bounds on purchases, so as rows those get multipliers."""
    rows, needs = Compressed.empty(0), np.zeros(len(covers))
    for number, (columns, cover) in enumerate(covers):
        largest = cover.capacity.max(initial=1e-300)
        rows = rows.stacked_on(Compressed(np.array([0, len(columns)]), columns, cover.capacity / largest))
        needs[number] = cover.need / largest
    program = program.with_rows(rows.where(rows.value > 0), needs, np.inf)
    capped = np.unique(purchases[np.isfinite(program.upper[purchases])])
    if len(capped):
        upper = program.upper[capped]
        program = program.with_rows(Compressed.one_entry_each(capped, np.ones(len(capped))), -np.inf, upper)
    added = np.r_[np.full(len(covers), Role.SITE_RULE), np.full(len(capped), Role.SIDE)]
    return program, np.r_[role, added].astype(np.int8)


def _switched(structure: Structure, rows: int) -> Compressed:
    limits, spans, capacities = structure.limits, structure.spans, structure.capacities
    usable = limits.arcs.dot(capacities.arc)
    whole = spans.is_exact & limits.is_uniform[spans.line]
    np.minimum.at(usable, spans.line[whole], (spans.weight * capacities.bundle[spans.bundle])[whole])
    options = limits.options._replace(value=usable[limits.options.lines()])
    is_real = limits.is_whole_row & (limits.row < rows)
    options = options.where(is_real[options.lines()] & (options.index != limits.always))
    return Compressed.from_entries(limits.row[options.lines()], options.index, options.value, rows)
