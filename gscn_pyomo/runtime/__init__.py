"""What the parts of one solve share: the options, the clock, the incumbent and the bound.

In: designs and bounds, from any thread. Out: the best of each so far.
Invariant: the incumbent keeps every row of the program, and no bound above it is kept.
"""
