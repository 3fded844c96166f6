"""Rows that buy a material for a run with several inputs: sum(purchases) >= rate * run + demand.

A flow has one tail, so such rows cannot all be nodes. The kernels buy each material from its cheapest open supplier.
"""

from typing import NamedTuple

import numpy as np

from gscn_pyomo.compiler.compressed import Compressed
from gscn_pyomo.compiler.recognition.groups import numbered, random_keys
from gscn_pyomo.compiler.recognition.terms import Terms, is_uniform


class Recipes(NamedTuple):
    """One line for each material at a maker."""

    row: np.ndarray
    purchases: Compressed
    run: Compressed  # the flows that use the material up
    rate: np.ndarray
    demand: np.ndarray  # what is needed even without a run, as when part of it is fixed


def find_recipes(terms: Terms, unit: np.ndarray, barred: np.ndarray) -> Recipes:
    """`barred` marks rows that turned out not to fit."""
    program = terms.program
    has_one_side = terms.is_equation | np.isinf(program.row_lower)
    numbers = np.flatnonzero(terms.is_on_flows & terms.is_two_signed & has_one_side)
    rows = terms.rows.take(numbers)
    sides = [rows.where(rows.value > 0), rows.where(rows.value < 0)]
    fits = is_uniform(sides[0], unit) & is_uniform(sides[1], unit)
    numbers, sides = numbers[fits], [side.take(np.flatnonzero(fits)) for side in sides]

    # Each row is read both ways: first with its positive side as the run, and then with its negative side.
    run, purchases = sides[0].stacked_on(sides[1]), sides[1].stacked_on(sides[0])
    row, sign = np.tile(numbers, 2), np.repeat([1.0, -1.0], len(numbers))
    is_equation = terms.is_equation[row]
    same_run = numbered(run.reduce(np.add, random_keys(len(unit))[run.index]))
    sharers = np.bincount(same_run)[same_run]

    # A purchase comes from outside: no other row balances it, nor, for an equation, asks for it.
    may_be_node = is_uniform(terms.rows, unit) & terms.is_on_flows
    is_balance = may_be_node & (terms.is_two_signed | terms.is_equation)
    is_demand = may_be_node & (program.requirement != 0) & ~is_balance
    balances, demands = (
        np.bincount(terms.rows.take(np.flatnonzero(kind)).index, minlength=len(unit))
        for kind in (is_balance, is_demand)
    )
    is_recipe_only = ((sign > 0) | is_equation) & (sharers > 1) & ~may_be_node[row]
    balances += np.bincount(purchases.take(np.flatnonzero(is_recipe_only)).index, minlength=len(unit))
    is_bought = ~purchases.holds_any(balances > 1) & ~(is_equation & purchases.holds_any(demands > 0))
    is_bought &= ((sign > 0) | is_equation) & (sign * program.row_upper[row] <= 0)

    inputs = np.bincount(same_run, is_bought)[same_run]
    chosen = np.flatnonzero(is_bought & ((inputs > 1) | (sharers > 2)) & ~barred[row])
    chosen = chosen[np.unique(row[chosen], return_index=True)[1]]
    run, purchases, row = run.take(chosen), purchases.take(chosen), row[chosen]
    per_purchase = purchases.reduce(np.maximum, np.abs(purchases.value) / unit[purchases.index])
    per_run = run.reduce(np.maximum, np.abs(run.value) / unit[run.index])
    return Recipes(row, purchases, run, per_run / per_purchase, np.abs(program.row_upper[row]) / per_purchase)
