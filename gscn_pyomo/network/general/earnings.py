"""Finds a cycle of recipes or lanes that earns money without end, by an LP over all that has no limit."""

from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

TOLERANCE = 1e-9  # of the costs that are in play


class Activities(NamedTuple):
    """Flows, runs and stocks that could grow for ever. Each term adds `amount` to a balance of one site and product."""

    cost: np.ndarray
    activity: np.ndarray  # by term
    balance: np.ndarray
    amount: np.ndarray


def endless_earning(activities: Activities, is_allowed: np.ndarray) -> np.ndarray | None:
    """A level for each activity that keeps every balance and earns money, if there is one."""
    if not (is_allowed & (activities.cost < 0)).any():
        return None
    with ThreadPoolExecutor(1) as thread:  # HiGHS keeps a pool for each thread, and the user's is left alone
        level = thread.submit(_cheapest_levels, activities, is_allowed).result()
    return level if activities.cost @ level < -TOLERANCE * (np.abs(activities.cost) @ level) else None


def _cheapest_levels(activities: Activities, is_allowed: np.ndarray) -> np.ndarray:
    import highspy

    cost, count = activities.cost, len(activities.cost)
    order = np.argsort(activities.activity, kind="stable")
    balances, balance = np.unique(activities.balance[order], return_inverse=True)
    first_term = np.searchsorted(activities.activity[order], np.arange(count)).astype(np.int32)
    highs, zeros = highspy.Highs(), np.zeros(len(balances))
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("threads", 1)
    highs.addRows(len(balances), zeros, zeros, 0, np.zeros(len(balances), np.int32), np.zeros(0, np.int32), zeros[:0])
    terms = len(order), first_term, balance.astype(np.int32), activities.amount[order]
    highs.addCols(count, cost / -cost[is_allowed].min(), np.zeros(count), is_allowed * 1.0, *terms)
    highs.run()
    is_solved = highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return np.array(highs.getSolution().col_value) if is_solved else np.zeros(count)
