"""Runs the kernels: populations on threads, their multipliers, and the Lagrangian bound.

In: a Layout and the options. Out: designs and bounds for the SolveState.
Invariant: what a kernel makes of a design is only a lower bound; its cost counts once its flows are solved exactly.
"""
