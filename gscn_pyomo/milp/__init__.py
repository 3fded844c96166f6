"""All that is asked of HiGHS, or of another Pyomo solver: proofs, fixed-site LPs and whole units.

In: a Layout or a Program. Out: designs and bounds for the SolveState, and duals.
Invariant: any run can be stopped, and only a run that ended well gives a bound or a verdict.
"""
