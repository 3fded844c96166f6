"""The answer in words, for a terminal and for the top of the page."""

from gscn_pyomo.errors import printable, some_of
from gscn_pyomo.solvers.result import Result


def number(value: float | None, decimals: int = 2) -> str:
    if value is None or value != value:
        return "unknown"
    return f"{value:.3g}" if 0 < abs(value) < 0.1 else f"{value:,.{decimals}f}"


def percent(share: float | None) -> str:
    return "unknown" if share is None else f"{share:.3%}"


def verdict(result: Result) -> str:
    if result.status == "infeasible":
        return "Infeasible: it is proved that no design meets every constraint."
    stopped = " Stopped by Ctrl-C." * result.interrupted
    if result.status == "no_solution":
        return f"No design was found in time; one may still exist.{stopped}"
    if result.status == "optimal":
        return f"Optimal within the requested gap, and verified against every constraint.{stopped}"
    return f"Feasible and verified against every constraint, but not proved optimal.{stopped}"


def open_sites(result: Result) -> dict[str, list[str]]:
    suppliers = [f"{supplier} ({material})" for supplier, material in result.suppliers]
    tiers = {"Suppliers": suppliers, "Manufacturers": result.manufacturers, "Warehouses": result.warehouses}
    return {tier: [str(name) for name in names] for tier, names in tiers.items() if names}


def summary_text(result: Result) -> str:
    lines = [verdict(result), *(f"  {reason}" for reason in result.reasons)]
    rows = {}
    if result.verified:
        minimising, pollution = result.sense == "minimize", result.pollution
        rows["Cost" if minimising else "Objective"] = number(result.cost)
        rows |= {f"  {part}": number(value) for part, value in result.costs.items() if value is not None and minimising}
        if result.lower_bound is not None:
            rows["Lower bound" if minimising else "Upper bound"] = (
                f"{number(result.lower_bound)} (gap {percent(result.gap)})"
            )
        if pollution["total"] or pollution["limit"] is not None:
            limit = "no limit" if pollution["limit"] is None else f"limit {number(pollution['limit'], 3)}"
            rows["Pollution"] = f"{number(pollution['per_product'], 3)} per product ({limit})"
        if result.service is not None and abs(result.service - 1) > 1e-9:
            rows["Demand served"] = f"{result.service:.1%}"
        rows |= {tier: some_of(names, 20) for tier, names in open_sites(result).items()}
    rows["Method"] = f"{result.method}, {result.seconds.get('solve', 0):.2f} s"
    return "\n".join(map(printable, lines + [f"{label:<15}{text}" for label, text in rows.items()]))
