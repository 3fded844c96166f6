"""The problem as the kernels see it.

A *gate* is a place where goods pass a capacity: a manufacturer, a warehouse or a supplier's
offer, in one demand case. Its lanes lead to *nodes*, where flows must balance: a customer,
a warehouse's inbound dock, or one material at a manufacturer. A *site* opens one or more gates.

Everything with a cost is an *item*, numbered in this order: lanes (by gate), gates, sites,
one site that is always open, the user's other variables, and one artificial arc.
"""

from typing import NamedTuple

from gscn_pyomo.prmpa.jit import Flags, Floats, Ints, kernel

ROOT = 0  # the node that supplies and absorbs any amount


class Graph(NamedTuple):
    cost: Floats  # by item
    upper: Floats  # by item; HUGE on a lane that its ends already limit
    tail: Ints  # by lane and gate; a gate draws from its tail and feeds its own node
    head: Ints
    demand: Floats  # by node
    room: Floats  # by node: the most that it can take in
    first_lane: Ints  # by gate, and one more
    contiguous: Flags  # by gate: its lanes have consecutive heads and no bounds of their own
    site: Ints  # by gate
    first_of_case: Ints  # product gates lie case by case, upstream first; suppliers' follow the last
    material_gate: Ints  # by material node: the manufacturer's gate
    material_rate: Floats  # by material node: units for one product
    bounded: Ints  # the product arcs that can be full, case by case
    first_bounded: Ints
    first_gate: int  # item
    first_site: int  # item
    first_gate_node: int
    first_material_node: int  # nodes before it form the flow network


class Sites(NamedTuple):
    lower: Floats  # 1 where forced open
    upper: Floats  # 0 where forced closed
    capacity: Floats
    first_of_tier: Ints  # sites lie tier by tier
    need: Floats  # by tier: the capacity that must be open


class Rows(NamedTuple):
    """Linear constraints, stored by item, or by site where they hold sites only."""

    first_entry: Ints
    row: Ints
    coefficient: Floats
    lower: Floats
    upper: Floats


@kernel
def add_to_rows(rows: Rows, item: int, amount: float, activity: Floats) -> None:
    for k in range(rows.first_entry[item], rows.first_entry[item + 1]):
        activity[rows.row[k]] += rows.coefficient[k] * amount
