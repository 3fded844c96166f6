"""Demand may go unmet, at a penalty for each unit.

minimise    total_cost + unmet_penalty sum_c unmet[c]
subject to  sum_w deliver[w,c] + unmet[c] = demand[c],   unmet[c] >= 0

In a general network, a row of demand that has an unmet_cost keeps it.
"""

import gscn_pyomo as gscn


def add(view: gscn.View, ledger: gscn.Ledger, unmet_penalty: float = 100.0) -> None:
    view.allow_unmet(unmet_penalty)
