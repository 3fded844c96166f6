"""Which rules and caps cannot be met, and by how much."""

import numpy as np

from gscn_pyomo.compiler.compiled import Compiled
from gscn_pyomo.compiler.compressed import Compressed
from gscn_pyomo.errors import amount
from gscn_pyomo.model.components import views_of
from gscn_pyomo.model.design import limits_of
from gscn_pyomo.model.limits import Limit
from gscn_pyomo.model.verification import value_of
from gscn_pyomo.network.economics.rules import TOTAL
from gscn_pyomo.runtime.clock import SecondsLeft
from gscn_pyomo.solvers.diagnosis.relaxations import solve_relaxed, with_slacks, without_rows

NOTICEABLE = 1e-7  # of a limit's size
MOST_REASONS = MOST_RIVALS = 8
_UNITS = {"open": " site(s)", "flow": " in weight", "runs": " runs"}


def missed_limits(compiled: Compiled, seconds_left: SecondsLeft) -> list[str]:
    """Each may be broken, and the sum of the breaches, each against its own size, is made least."""
    views, program = views_of(compiled.model), compiled.extracted.program
    row_of = {id(constraint): row for row, constraint in enumerate(compiled.extracted.constraints)}
    limits = [each for each in limits_of(views) if each[1].breach is None and id(each[1].constraint) in row_of]
    if not limits:
        return []
    rows = np.array([row_of[id(limit.constraint)] for _, limit in limits])
    demand = sum(value_of(order.demand) for order in views[0].orders) / len(views[0].periods)
    size = np.array([max(abs(value_of(each.bound)) * (1 if each.whole is None else demand), 1) for _, each in limits])
    slacks = Compressed.one_entry_each(rows, -size)
    elastic = with_slacks(without_rows(program, []), slacks, np.ones(len(rows)), np.full(len(rows), np.inf))
    outcome = solve_relaxed(compiled, elastic, seconds_left)
    if outcome.values is None or not len(missed := np.flatnonzero(outcome.values[-len(rows) :] > NOTICEABLE)):
        return []
    breach, is_least = size * outcome.values[-len(rows) :], outcome.status == "optimal"
    reasons = [_in_words(limits[at][0], limits[at][1], breach[at], is_least) for at in missed[:MOST_REASONS]]
    if len(missed) > MOST_REASONS:
        reasons.append(f"There are {len(missed) - MOST_REASONS:,} more like these.")

    names = np.array([limit.name for _, limit in limits])
    others = [name for name in dict.fromkeys(names.tolist()) if name not in names[missed]][:MOST_RIVALS]
    freed = (solve_relaxed(compiled, without_rows(program, rows[names == name]), seconds_left) for name in others)
    rivals = [f'"{name}"' for name, each in zip(others, freed, strict=True) if each.values is not None]
    return reasons + ([f"There would be a design without {' or '.join(rivals)}."] if rivals else [])


def _in_words(case: str, limit: Limit, breach: float, is_least: bool) -> str:
    bound = f"{value_of(limit.bound):.4g}" if limit.whole is not None else amount(value_of(limit.bound))
    bound = (
        f"{100 * value_of(limit.bound):g}%"
        if limit.is_share
        else bound + (" for each unit" if limit.whole is not None else "")
    )
    what = f"The {limit.name}" if limit.name in ("emissions_cap", "pollution_limit") else f'The rule "{limit.name}"'
    if limit.member:
        what += f' for "{limit.member}"'
    when = " over all periods" if limit.period == TOTAL else (f" in {limit.period}" if limit.period else "")
    design = "the nearest design" if is_least else "the nearest design that was found in time"
    reason = (
        f"{what} cannot be met{when}: it asks for at {'least' if limit.is_floor else 'most'} {bound}, and {design} "
        f"misses that by {amount(float(f'{breach:.6g}'))}{_UNITS.get(limit.measure, '')}."
    )
    return f"In case {case}: {reason}" if case else reason
