"""The formulations, verification, and designs in and out of a model.

In: a Network, or a model that holds values. Out: a plain Pyomo model, a verdict, or a Solution.
Invariant: verification uses nothing of the compiler.
"""
