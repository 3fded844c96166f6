"""Finds the network in a program's matrix alone. Names play no part.

    terms      the rows in one normal form; which binaries may be sites, and which columns flows
    units      a unit for each flow, in which the network's rows are plain sums
    recipes    rows that buy a material for a run with several inputs
    nodes      the rows in which each flow has one +1 and one -1: the nodes, and the arcs between them
    limits     the rows that cap flows, or let sites switch them off
    site_arcs  lanes grouped by where they start and which site they need
    capacities      the most that can pass each place
    tiers      sites that compete, and the capacity that they must keep open

In: a Program. Out: a Structure. Invariant: the network is a relaxation of the program that keeps an optimum, and a
row that it does not express in full stays a side constraint.
"""
