"""The lowest pollution limit that a model can meet."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from pyomo.repn import generate_standard_repn

from gscn_pyomo.compiler.compiled import Compiled
from gscn_pyomo.compiler.compressed import Compressed
from gscn_pyomo.compiler.program import Program
from gscn_pyomo.model.components import views_of
from gscn_pyomo.model.view import View
from gscn_pyomo.runtime.clock import SecondsLeft
from gscn_pyomo.solvers.diagnosis.relaxations import solve_relaxed, with_slacks, without_rows

MOST_STEPS = 10


class Cleanest(NamedTuple):
    limit: float
    periods: list[str]  # those that reach it, if the network has any


class _Linear(NamedTuple):
    """One row for each period, by column."""

    rates: np.ndarray
    constant: np.ndarray

    def at(self, values: np.ndarray) -> np.ndarray:
        return self.rates @ values + self.constant


def pollution_rows(compiled: Compiled) -> dict[str, list[int]]:
    """The rows of each case's active `pollution_cap`."""
    caps = {id(view.block.component("pollution_cap")): view.case for view in views_of(compiled.model)}
    rows: dict[str, list[int]] = {}
    for row, constraint in enumerate(compiled.extracted.constraints):
        if (case := caps.get(id(constraint.parent_component()))) is not None:
            rows.setdefault(case, []).append(row)
    return rows


def _linear(compiled: Compiled, expressions: list[Any]) -> _Linear:
    forms = list(map(generate_standard_repn, expressions))
    rates = np.zeros((len(forms), len(compiled.extracted.variables)))
    for row, form in zip(rates, forms, strict=True):
        row[compiled.extracted.columns(form.linear_vars)] = form.linear_coefs
    return _Linear(rates, np.array([form.constant for form in forms], float))


def _pollution_and_units(compiled: Compiled, view: View, rows: list[int], limit: float) -> list[_Linear]:
    """By the user's column. A cap's row holds the pollution less what is allowed, perhaps times a factor."""
    caps = [compiled.extracted.constraints[row] for row in rows]
    periods = [cap.index() if cap.index() in view.periods else "" for cap in caps]
    units = _linear(compiled, [view.counted(period) for period in periods])
    excess = _linear(compiled, [cap.body - cap.upper if cap.has_ub() else cap.lower - cap.body for cap in caps])
    if view.block.component("total_pollution") is not None:
        named = _linear(compiled, [view.pollution(period) for period in periods])
        plain, in_rows = named.rates - limit * units.rates, excess.rates
        if plain.any() and np.allclose(in_rows / np.abs(in_rows).max(initial=1e-300), plain / np.abs(plain).max()):
            return [named, units]
    return [_Linear(excess.rates + limit * units.rates, excess.constant + limit * units.constant), units]


def lowest_pollution(compiled: Compiled, view: View, seconds_left: SecondsLeft, whole: bool = False) -> Cleanest | None:
    """The least pollution per product in the worst period, under all other constraints, by Dinkelbach's method.

    `compiled` must not be reduced.
    """
    program, rows, limit = compiled.presolved.program, pollution_rows(compiled), view.value("pollution_limit")
    if view.case not in rows or limit is None:
        return None
    emitted, units = (
        each._replace(rates=each.rates * compiled.presolved.column_unit)
        for each in _pollution_and_units(compiled, view, rows[view.case], limit)
    )
    relaxed = without_rows(program, [row for each in rows.values() for row in each])
    best: Cleanest | None = None
    for _ in range(MOST_STEPS):
        level = best.limit if best else 0.0
        excess = _Linear(emitted.rates - level * units.rates, emitted.constant - level * units.constant)
        outcome = solve_relaxed(compiled, _least_excess(relaxed, excess, units.constant, level), seconds_left, whole)
        if outcome.status != "optimal" or outcome.values is None:
            break
        pollution, counted = (
            emitted.at(outcome.values[: len(program.cost)]),
            units.at(outcome.values[: len(program.cost)]),
        )
        counts = counted > 1e-9 * max(np.abs(units.rates).max(), units.constant.max())
        if not counts.any():
            break
        ratios = np.divide(pollution, counted, out=np.zeros(len(counted)), where=counts)
        if best and ratios.max() >= best.limit * (1 - 1e-10):
            break
        worst = np.array(rows[view.case])[ratios >= ratios.max() * (1 - 1e-6)]
        best = Cleanest(
            float(ratios.max()), list(filter(None, (compiled.extracted.constraints[r].index() for r in worst)))
        )
        if not units.rates.any():  # the units are fixed, so one step is exact
            break
    return best


def _least_excess(program: Program, excess: _Linear, size: np.ndarray, level: float) -> Program:
    """Over several periods, a further column holds the worst excess for a unit of `size`, counted from -`level`."""
    if len(size) == 1:
        return replace(program, cost=excess.rates[0])
    period, column = excess.rates.nonzero()
    rows = Compressed.from_entries(period, column, excess.rates[period, column], len(size))
    first, counts = len(program.row_lower), np.flatnonzero(size)
    program = program.with_rows(rows, -np.inf, -excess.constant - level * size)
    worst = Compressed(np.array([0, len(counts)]), first + counts, -size[counts])
    return with_slacks(program, worst, np.ones(1), np.full(1, np.inf))
