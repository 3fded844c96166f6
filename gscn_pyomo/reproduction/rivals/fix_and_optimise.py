"""LR-FO: Lagrangian relaxation proposes a design, and the MILP improves it a few sites at a time."""

import numpy as np

from gscn_pyomo.milp.prover import Prover
from gscn_pyomo.reproduction.problem import EVALUATIONS_PER_ITERATION, Problem
from gscn_pyomo.runtime.state import SolveState

WINDOW = 10
STEPS = 300


def complete_by_milp(problem: Problem, design: np.ndarray, undecided: np.ndarray) -> np.ndarray | None:
    """Fix every site but the `undecided` as in `design`, and return the MILP's best choice."""
    layout, state = problem._layout, problem._state
    lower, upper = layout.sites.lower.copy(), layout.sites.upper.copy()
    fixed = np.delete(np.arange(problem.sites), undecided)
    lower[problem._free[fixed]] = upper[problem._free[fixed]] = design[fixed]
    part = SolveState(state.seconds_left())  # its bounds hold for this part only
    part.on_better = lambda better: state.offer(layout, better.values, better.duals)
    Prover(layout, problem._options, part).prove(layout.sites._replace(lower=lower, upper=upper))
    problem.evaluations += 10 * EVALUATIONS_PER_ITERATION * (problem._options.iterations is not None)
    return layout.design_of(part.incumbent.values)[problem._free] if part.incumbent else None


def lagrangian_fix_and_optimise(problem: Problem, random: np.random.Generator) -> None:
    relaxed = problem._population.relaxation
    relaxed.ascend(STEPS)
    share = relaxed.lagrangian.relaxation.open_share[problem._free]
    proposals = np.unique(relaxed.lagrangian.relaxation.designs[:, problem._free], axis=0)
    design = problem.repair(min(proposals, key=lambda each: np.inf if problem.exhausted else problem.cost(each)))
    doubt, size = share * (1 - share) + 0.02, WINDOW
    while not problem.exhausted and problem.sites:
        size, before = min(size, problem.sites), problem._state.cost
        window = random.choice(problem.sites, size, replace=False, p=doubt / doubt.sum())
        better = complete_by_milp(problem, design, window)
        design = design if better is None else better
        if size == problem.sites:
            return
        size += 2 * (problem._state.cost >= before)
