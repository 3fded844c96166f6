"""The search for networks whose costs come in steps.

    prices          the program at true prices, and HiGHS on a part of it
    straight        the network search, on the program with a slope for each step
    annealer        runs of the annealing kernel on the flows of one design
    neighbourhoods  the annealer or HiGHS at true prices, on the columns at a few sites that compete
    search          all of them, on threads

In: a compiled model and its Steps. Out: designs and a bound in the state of the solve.
"""
