"""The problem as the kernels see it. These are plain arrays, so that only a search has to load Numba.

Goods reach a *node*, where flows must balance, and leave it by a *site arc*, which has a capacity and is
switched on by a *site*. That arc ends in its own node, the *outlet*, from which *lanes* lead to other nodes.

Everything with a cost is an *item*. They are numbered in this order: lanes (by site arc), site arcs, sites,
one site that is always open, the user's other variables, and one artificial arc.
"""

from typing import NamedTuple, TypeAlias

import numpy as np

from gscn_pyomo.compiler.compressed import Compressed

Floats: TypeAlias = np.ndarray
Ints: TypeAlias = np.ndarray
Flags: TypeAlias = np.ndarray

HUGE = 1e30  # a finite stand-in for infinity, so that differences stay numbers
ROOT = 0  # the node that supplies and absorbs any amount


class Graph(NamedTuple):
    cost: Floats  # by item
    upper: Floats  # by item; HUGE on a lane that its ends already limit
    tail: Ints  # by lane and site arc
    head: Ints
    demand: Floats  # by node; negative for a supply
    room: Floats  # by node: the most that it can take in
    first_lane: Ints  # by site arc, and one more
    contiguous: Flags  # by site arc: its lanes have consecutive heads and no bounds of their own
    is_all_or_nothing: Flags  # by site arc: each of its lanes carries all that it can, or nothing
    site: Ints  # by site arc
    first_of_case: Ints  # site arcs lie by flow problem, upstream first; those of suppliers follow the last
    material_site_arc: Ints  # by material node: the arc whose flow uses it up
    material_rate: Floats  # by material node: units for each unit on that arc
    bounded: Ints  # the arcs that can be full, by flow problem
    first_bounded: Ints
    first_site_arc: int  # item
    first_site: int  # item
    first_outlet: int  # node
    first_material_node: int  # the nodes before it form the flow network


class Sites(NamedTuple):
    lower: Floats  # 1 where forced open
    upper: Floats  # 0 where forced closed
    capacity: Floats
    first_of_tier: Ints  # sites lie tier by tier
    need: Floats  # by tier: the capacity that must be open
    most_open: Ints  # by tier; below its size only where every capacity is 1


class Rows(NamedTuple):
    """Linear constraints, stored by item, or by site where they hold sites only."""

    first_entry: Ints
    row: Ints
    coefficient: Floats
    lower: Floats
    upper: Floats


# Where products share capacity, the rows that join flows matter more than the network. The model is then split by
# *facility*: sites of which at most one is open, such as the dates at which a plant may open. A facility is in one
# *state*, the first of which is to stay closed. Each flow lies in one *knapsack*, which some states give a capacity.


class PricedLanes(NamedTuple):
    """Knapsack by knapsack, in amounts that fill it at a rate of 1."""

    first: Ints  # by knapsack, and one more
    cost: Floats
    upper: Floats
    first_entry: Ints
    row: Ints
    coefficient: Floats


class Facilities(NamedTuple):
    first_state: Ints  # by facility, and one more; the last facility has one state, which is always open
    facility: Ints  # by state
    cost: Floats  # by state
    rows: Rows  # by state
    first_option: Ints  # by knapsack, and one more
    state: Ints  # by option
    capacity: Floats  # by option


class Covers(NamedTuple):
    """Each asks for so much capacity from its members. No facility is `chosen` in the covers of two tiers."""

    first_of_tier: Ints
    need: Floats  # by cover
    first_member: Ints
    facility: Ints  # by member
    states: Ints  # a bit for each of the facility's states that counts
    capacity: Floats
    is_chosen: Flags  # the others count as open wherever they may be
    prices: Compressed  # by cover: the multipliers that it follows from
    gains: Compressed  # by cover: what an amount gains at those, in each knapsack


# Where costs come in steps, the flows of one design are arcs again, and all else is a *sum* of them with a cost of its
# own. Sums are numbered in this order: those paid by the load, those on a curve, and limits.


class Routes(NamedTuple):
    tail: Ints  # by arc
    head: Ints
    case: Ints  # the flow problem that it is in
    cost: Floats
    lower: Floats
    upper: Floats
    sums: Compressed  # by arc: its coefficient in each
    first_slack: int  # arc; the last of all is artificial
    is_whole: bool


class Tariffs(NamedTuple):
    first_curve: int  # sum
    first_limit: int
    arcs: Compressed  # by sum that is no limit
    load_price: Floats
    uses: Compressed  # by sum that is paid by the load: what a load counts for in each limit
    first_piece: Ints  # by curve, and one more
    low: Floats  # by piece
    high: Floats
    charge: Floats
    rate: Floats
    floor: Floats  # by limit
    ceiling: Floats
