"""Splits a model by facility, for networks whose flows are joined by shared capacities and recipes.

    runs        takes out the columns that only add up others, such as a plant's production
    facilities  sites of which at most one is open
    outflows    restates a capacity on what enters a site as one on what leaves it
    knapsacks   the capacity row that each flow is filled into, and the most that it can be
    covers      the capacity that must be open on each cut between supply and demand
    splitting   all of that as the kernels' arrays

In: a Layout. Out: a Decomposition. Invariant: it is a relaxation that keeps an optimum; any other row is priced.
"""
