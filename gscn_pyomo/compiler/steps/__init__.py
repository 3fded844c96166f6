"""Costs that come in steps of one sum of flows: loads, bands and charges, found in the matrix alone.

    finding        each such cost as a function of its sum
    counts         the integers that are relaxed in the network search
    straightening  the program with a slope in the place of each, and the way back
    dominance      the columns of that program which no other beats
    rerouting      the flows of one design as the annealer's arrays
    surroundings   which columns lie at which site

In: a Program. Out: Steps. Invariant: with the least slopes, the straightened program is a relaxation.
"""
