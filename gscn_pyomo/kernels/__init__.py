"""The Numba kernels: the network simplex, the Lagrangian, local search and the predators loops.

In: the arrays of `compiler.arrays`, and scratch space that the `new_` functions build. Out: numbers, and that
scratch space changed in place. Invariant: a kernel allocates nothing, and knows no clock, no Pyomo and no pandas.
"""
