"""Each design in each future: what it costs there with its sites held, over the best that is known."""

from collections import Counter

import pandas as pd

from gscn_pyomo.network.data import Network
from gscn_pyomo.network.units.labels import Units
from gscn_pyomo.report.amounts import titled
from gscn_pyomo.report.cells import LARGE, shown
from gscn_pyomo.report.changes import Changes
from gscn_pyomo.report.pages.slots import Table
from gscn_pyomo.study.cases import AS_IT_IS, PLAN, CaseSolver, name_on_page
from gscn_pyomo.study.executors import Outcome, Runner

Held = dict[str, dict[str, Outcome]]  # by design, and then by case
_CAPTION = (
    "How much more each design costs in each case than the best that is known for it, if its sites stay as they "
    "are and only the flows change. A design is named after the first case that chooses it."
)


def _saving(before: Outcome, after: Outcome) -> float:
    return Changes(before, after).saving or 0.0


def hold_each_design(
    run: Runner, solver: CaseSolver, networks: dict[str, Network], solved: dict[str, Outcome], most: int
) -> Held:
    """The recommended design, and those that most cases choose."""
    plans = {name: repr(solved[name][PLAN]) for name in networks if solved[name].get("verified")}
    first = {plan: name for name, plan in reversed(plans.items())}
    ranked = [first[plan] for plan, _ in Counter(plans.values()).most_common()]
    designs = sorted(ranked, key=lambda name: name != AS_IT_IS)[:most]
    foreign = [(design, case) for design in designs for case in plans if plans[design] != plans[case]]
    found = run.run({(design, case): solver.holding(networks[case], solved[design]) for design, case in foreign})
    return {design: {case: found.get((design, case), solved[case]) for case in plans} for design in designs}


def better_designs(
    run: Runner, solver: CaseSolver, networks: dict[str, Network], solved: dict[str, Outcome], held: Held
) -> dict[str, Outcome]:
    """A case in which another's sites do better than its own is solved again, from them."""
    again = {}
    for case in next(iter(held.values()), ()):
        savings = {design: _saving(solved[case], by_case[case]) for design, by_case in held.items()}
        if savings[best := max(savings, key=savings.__getitem__)] > 0:
            again[case] = solver.task(networks[case], held[best][case], None)
    return {case: found for case, found in run.run(again).items() if _saving(solved[case], found) > 0}


def regrets(solved: dict[str, Outcome], held: Held) -> pd.DataFrame:
    rows = [
        (design, case, outcome.get("status", "failed"), outcome.get("cost"))
        for design, by_case in held.items()
        for case, outcome in by_case.items()
    ]
    table = pd.DataFrame(rows, columns=["design", "case", "status", "cost"]).astype({"cost": float})
    sign = -1 if solved[AS_IT_IS].get("sense") == "maximize" else 1
    own, cost = sign * table["case"].map(lambda case: solved[case]["cost"]).astype(float), sign * table["cost"]
    return table.assign(regret=cost - cost.groupby(table["case"]).transform("min").clip(upper=own))


def regret_table(regret: pd.DataFrame, units: Units) -> Table:
    """For a page: a row for each case, and a column for each design."""
    lacking = regret["status"].where(regret["status"] == "infeasible", "none found")
    cells = shown(regret[["regret"]], large=LARGE).iloc[:, 0].mask(regret["regret"].isna(), lacking)
    columns, headers = {"case": [*map(name_on_page, regret["case"].unique()), "The worst of these"]}, {}
    for at, (design, own) in enumerate(regret.groupby("design", sort=False), 1):
        worst = own["regret"].fillna(float("inf")).idxmax()
        columns[f"design {at}"], headers[at] = [*cells[own.index], cells[worst]], f"Sites of {name_on_page(design)}"
    return Table(titled("Regret", "cost", units), pd.DataFrame(columns), _CAPTION, (), headers)
