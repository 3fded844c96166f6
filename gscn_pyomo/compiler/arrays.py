"""The problem as the kernels see it. These are plain arrays, so that only a search has to load Numba.

Goods reach a *node*, where flows must balance, and leave it by a *site arc*, which has a capacity and is
switched on by a *site*. That arc ends in its own node, the *outlet*, from which *lanes* lead to other nodes.

Everything with a cost is an *item*. They are numbered in this order: lanes (by site arc), site arcs, sites,
one site that is always open, the user's other variables, and one artificial arc.
"""

from typing import NamedTuple, TypeAlias

import numpy as np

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
