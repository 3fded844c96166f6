"""The search for networks whose flows are joined by shared capacities and recipes.

    scales          the size of each multiplier, and of its steps
    relaxation      the Lagrangian bound, for the states that a node of the tree allows
    choices         what can be decided about a facility
    branching       which choice to split a node on
    designs         the true cost of a design, and its way into the pool
    tree            the open nodes, lowest bound first
    owner           the one decomposition, root and tree of a solve
    diving          from a node to one design
    neighbourhoods  a few related facilities, to be decided anew round the best design
    search          all of that on threads

In: a Layout and its Decomposition. Out: designs and bounds in the state of the solve. Invariant: each design that
could beat the best lies in an open node, or its flow's cost is counted in the bound.
"""
