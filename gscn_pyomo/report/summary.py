"""The answer in words, for a terminal and for the top of the page."""

from gscn_pyomo.errors import printable, some_of
from gscn_pyomo.model.solution import Solution


def number(value: float | None, decimals: int = 2) -> str:
    if value is None or value != value:
        return "unknown"
    return f"{value:.3g}" if 0 < abs(value) < 0.1 else f"{value:,.{decimals}f}"


def percent(share: float | None) -> str:
    return "unknown" if share is None else f"{share:.3%}"


def verdict(solution: Solution) -> str:
    if solution.status == "infeasible":
        return "Infeasible: it is proved that no design meets every constraint."
    stopped = " Stopped by Ctrl-C." * solution.interrupted
    if solution.status == "no_solution":
        return f"No design was found in time; one may still exist.{stopped}"
    if solution.status == "optimal":
        return f"Optimal within the requested gap, and verified against every constraint.{stopped}"
    return f"Feasible and verified against every constraint, but not proved optimal.{stopped}"


def open_sites(solution: Solution) -> dict[str, list[str]]:
    if solution.outline is not None:
        sites = solution.outline.sites
        return {tier: rows["site"].tolist() for tier, rows in sites[sites["open"]].groupby("tier", sort=False)}
    suppliers = [f"{supplier} ({material})" for supplier, material in solution.suppliers]
    tiers = {"Suppliers": suppliers, "Manufacturers": solution.manufacturers, "Warehouses": solution.warehouses}
    return {tier: [str(name) for name in names] for tier, names in tiers.items() if names}


def summary_text(solution: Solution) -> str:
    lines = [verdict(solution), *(f"  {reason}" for reason in solution.reasons)]
    rows = {}
    if solution.verified:
        minimising, pollution = solution.sense == "minimize", solution.pollution
        rows["Cost" if minimising else "Objective"] = number(solution.cost)
        rows |= {
            f"  {part}": number(value) for part, value in solution.costs.items() if value is not None and minimising
        }
        if solution.lower_bound is not None:
            rows["Lower bound" if minimising else "Upper bound"] = (
                f"{number(solution.lower_bound)} (gap {percent(solution.gap)})"
            )
        if pollution["total"] or pollution["limit"] is not None:
            limit = "no limit" if pollution["limit"] is None else f"limit {number(pollution['limit'], 3)}"
            rows["Pollution"] = f"{number(pollution['per_product'], 3)} per product ({limit})"
        if solution.service is not None and abs(solution.service - 1) > 1e-9:
            rows["Demand served"] = f"{solution.service:.1%}"
        rows |= {tier: some_of(names, 20) for tier, names in open_sites(solution).items()}
    rows["Method"] = f"{solution.method}, {solution.seconds.get('solve', 0):.2f} s"
    return "\n".join(map(printable, lines + [f"{label:<14} {text}" for label, text in rows.items()]))
