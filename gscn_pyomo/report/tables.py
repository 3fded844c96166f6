"""The tables of a solution: those it holds, and those worked out from them."""

import pandas as pd

from gscn_pyomo.model.components import FLOWS
from gscn_pyomo.model.design_tables import FLOW_TABLES
from gscn_pyomo.model.solution import Solution

TABLE_NAMES = (
    "summary",
    "sites",
    "supply_flows",
    "production",
    "transport_flows",
    "delivery_flows",
    "stages",
    "cost_to_serve",
)
OWN_TABLE_NAMES = ("flows", "variables")
_AMOUNTS = ["quantity", "cost", "freight", "pollution"]


def weighted_flows(solution: Solution, table: str) -> pd.DataFrame:
    """One row for each lane, with every amount column, weighted over the demand cases."""
    frame, keys = getattr(solution, table), list(FLOWS[FLOW_TABLES[table]])
    amounts = frame.reindex(columns=_AMOUNTS, fill_value=0.0).astype(float)
    if "case" in frame:
        amounts = amounts.mul(frame["case"].map(solution.weights).astype(float), axis=0)
    return frame[keys].join(amounts).groupby(keys, sort=False, as_index=False).sum(min_count=1)


def stages(solution: Solution) -> pd.DataFrame:
    totals = {table: weighted_flows(solution, table)[_AMOUNTS].sum(skipna=False) for table in FLOW_TABLES}
    rows = [
        ("Materials", totals["supply"]["cost"], totals["supply"]["pollution"]),
        ("Supply freight", totals["supply"]["freight"], None),
        ("Production", totals["production"]["cost"], totals["production"]["pollution"]),
        ("Transport", totals["transport"]["freight"], totals["transport"]["pollution"]),
        ("Delivery", totals["delivery"]["freight"], totals["delivery"]["pollution"]),
        ("Fixed costs", solution.costs["fixed"], None),
    ]
    rows += [
        (part.capitalize(), solution.costs[part], None) for part in ("handling", "other") if part in solution.costs
    ]
    return pd.DataFrame(rows, columns=["stage", "cost", "pollution"]).astype({"cost": float, "pollution": float})


def cost_to_serve(solution: Solution) -> pd.DataFrame:
    """Each site's cost and pollution, with all that came into it, shared over what leaves it by quantity."""
    used = solution.sites[solution.sites["open"]]

    def fixed(tier: str, keys: list[str]) -> pd.DataFrame:
        sites = used[used["tier"] == tier].rename(columns={"site": tier})
        own = sites.set_index(keys)
        return pd.DataFrame({"cost": own["fixed_cost"] + own.get("handling_cost", 0.0), "pollution": 0.0})

    def passed_on(burden: pd.DataFrame, table: str, origin: list[str], destination: str) -> pd.DataFrame:
        lanes = weighted_flows(solution, table)
        share = lanes["quantity"] / lanes.groupby(origin)["quantity"].transform("sum")
        carried = lanes[origin].join(burden, on=origin)[["cost", "pollution"]].astype(float)
        carried = carried.fillna(0).mul(share.fillna(0), axis=0)
        lanes["cost"] += lanes["freight"] + carried["cost"]
        lanes["pollution"] += carried["pollution"]
        return lanes.groupby(destination, sort=False)[["quantity", "cost", "pollution"]].sum(min_count=1)

    offer = ["supplier", "material"]
    at_plants = passed_on(fixed("supplier", offer), "supply", offer, "manufacturer")
    for own in (
        weighted_flows(solution, "production").set_index("manufacturer"),
        fixed("manufacturer", ["manufacturer"]),
    ):
        at_plants = at_plants[["cost", "pollution"]].add(own[["cost", "pollution"]], fill_value=0)
    at_depots = passed_on(at_plants, "transport", ["manufacturer"], "warehouse")[["cost", "pollution"]]
    served = passed_on(
        at_depots.add(fixed("warehouse", ["warehouse"]), fill_value=0), "delivery", ["warehouse"], "customer"
    )
    per_unit = served[["cost", "pollution"]].div(served["quantity"], axis=0).add_suffix("_per_unit")
    return served.join(per_unit).reset_index()


def summary(solution: Solution) -> pd.DataFrame:
    rows = {name: getattr(solution, name) for name in ("status", "method", "cost", "lower_bound", "gap", "service")}
    rows |= {f"{part}_cost": value for part, value in solution.costs.items()}
    rows |= {f"pollution_{name}": value for name, value in solution.pollution.items()}
    rows |= {"pollution_price": solution.pollution_price, "seconds": solution.seconds.get("solve")}
    return pd.DataFrame(rows.items(), columns=["measure", "value"], dtype=object)


def own_tables(solution: Solution) -> dict[str, pd.DataFrame]:
    """For a model that we did not build."""
    variables = pd.DataFrame(solution.variables.items(), columns=["variable", "value"]).astype({"value": float})
    return {**(solution.outline._asdict() if solution.outline else {}), "variables": variables}


def result_tables(solution: Solution) -> dict[str, pd.DataFrame]:
    if not solution.has_stages:
        return {"summary": summary(solution), **own_tables(solution)}
    held = (solution.sites, solution.supply, solution.production, solution.transport, solution.delivery)
    return dict(zip(TABLE_NAMES, (summary(solution), *held, stages(solution), cost_to_serve(solution)), strict=True))
