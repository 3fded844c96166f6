"""`solve`, `cross_check` and the Pyomo plugins: the four methods, wired from the packages below.

In: a Pyomo model, which is read once. Out: a Result, and the design written into that model once.
Invariant: a design is returned only if Pyomo's own constraints verify it, and a verdict only with a proof.
"""
