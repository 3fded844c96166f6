"""Solves a network with its customers merged, and prices that design on the customers as they are.

result = gscn.solve_merged(network, 200)  # or "postcode:3"
"""

from dataclasses import replace
from typing import Any, NamedTuple

from pyomo.core.base.block import BlockData as Block

from gscn_pyomo.model.decisions import held_to, plan_of
from gscn_pyomo.model.library import Formulation, Names
from gscn_pyomo.network.data import Network
from gscn_pyomo.network.general.merging import merged_network, without_idle_candidates
from gscn_pyomo.report.amounts import number
from gscn_pyomo.runtime.options import PATIENCE, Options
from gscn_pyomo.solvers.progress import Progress, SignsOfLife
from gscn_pyomo.solvers.result import Result
from gscn_pyomo.solvers.solving import run


class Unmerged(NamedTuple):
    model: Block  # of the customers as they are, without the candidates that stay closed
    result: Result


def solved_by_merging(
    network: Network, by: int | str, formulation: Formulation, method: str, options: Options, progress: Progress
) -> Unmerged:
    network = network.to_general()
    merged = merged_network(network, by)
    rough = run(model := formulation.build(merged), method, options, progress).result
    before, after = (each.demand["site"].nunique() for each in (network, merged))
    if not rough.verified:
        cause = f"With its customers merged into {after:,}, the network had no design. Unmerged, it may have one."
        return Unmerged(model, replace(rough, status="no_solution", stopped=cause, lower_bound=None))
    plan = plan_of(model)
    model = formulation.build(without_idle_candidates(network, {site for site, _, _ in plan}))
    with held_to(model, plan):
        exact = run(model, method, replace(options, patience=options.patience or PATIENCE), progress).result
    seconds = {name: rough.seconds.get(name, 0.0) + own for name, own in exact.seconds.items()}
    exact = replace(exact, lower_bound=None, gap=None, bound_trace=[], seconds=seconds)
    if exact.cost is None or rough.cost is None:
        cause = f"The sites that suit {after:,} merged customers gave none for the real ones. Merge them less."
        return Unmerged(model, replace(exact, status="no_solution", stopped=cause))
    error = (rough.cost - exact.cost) / abs(exact.cost) if exact.cost else 0.0
    stopped = (
        f"Its sites were chosen for {before:,} customers merged into {after:,}, at a cost of {number(rough.cost)}. "
        f"The flows and the cost are for the unmerged ones, so merging erred by {error:+z.2%}."
    )
    merging = {"customers": before, "merged_into": after, "merged_cost": rough.cost, "error": error}
    return Unmerged(model, replace(exact, status="feasible", stopped=stopped, merging=merging))


def solve_merged(
    network: Network, by: int | str, method: str = "hybrid", *, formulation: Names = None, **options: Any
) -> Result:
    """`by` is a number of clusters, or a prefix such as "postcode:3". The result has no bound: merging proves none."""
    found = Formulation.find(formulation)
    return solved_by_merging(network, by, found, method, Options.named(options), SignsOfLife()).result
