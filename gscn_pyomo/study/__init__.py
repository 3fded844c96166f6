"""Many solves: fronts, sweeps and the reasons for a design, on local processes or a cluster.

In: a model or a network. Out: tables and pages. Invariant: a solve that fails does not stop the others.
"""
