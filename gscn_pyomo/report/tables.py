"""The tables of a solution: those it holds, and those worked out from them."""

import pandas as pd

from gscn_pyomo.model.activity import OF_FREIGHT, OTHER, Activity
from gscn_pyomo.model.solution import Solution
from gscn_pyomo.report.amounts import number, unit_of
from gscn_pyomo.report.changes import Changes
from gscn_pyomo.report.economics import economics_tables
from gscn_pyomo.report.history import history_tables
from gscn_pyomo.report.service import service_table
from gscn_pyomo.report.solution_json import as_dict
from gscn_pyomo.report.tracing import BURDENS, traced_deliveries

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
GENERAL_TABLE_NAMES = ("runs", "stock", "unmet", "by_period", "by_mode", "by_product", "footprint")
OWN_TABLE_NAMES = ("flows", "variables")
FURTHER_TABLE_NAMES = ("service_by_distance", "moved_customers", "why", "emission_factors")
HISTORY_TABLE_NAMES = ("steps", "paid_against_rates", "history_rows")
ECONOMICS_TABLE_NAMES = ("loads", "costs_by_period", "pollution_by_scope", "rules")
BREAKS_LIMIT = "If it fails, the pollution limit is broken"
PROVED = 1.001e-4  # the default gap


def stages(solution: Solution) -> pd.DataFrame:
    """In the order of the costs. A sum with an unknown part is unknown."""
    activity = solution.weighted
    order = pd.Index(list(solution.costs)).get_indexer(activity.charges["kind"])
    charges = activity.charges.assign(stage=solution.shape.stages(activity)).iloc[order.argsort(kind="stable")]
    sums = charges.groupby("stage", sort=False)[BURDENS].agg(lambda amounts: amounts.to_numpy().sum())
    if solution.costs.get(OTHER):
        sums.loc[OTHER.capitalize()] = solution.costs[OTHER], 0.0
    return sums[(sums != 0).any(axis=1)].astype(float).reset_index()


def traced(solution: Solution) -> pd.DataFrame:
    """Each delivery, with all the cost and pollution that it caused."""
    activity = solution.weighted
    deliveries = traced_deliveries(activity)
    return deliveries.assign(customer=deliveries["site"].map(activity.places.set_index("site")["name"]))


def charges_by_product(activity: Activity) -> pd.DataFrame:
    """A run is charged to the product that it is named after, or else to what it yields most of, or disposes of."""
    recipes, charges = activity.recipes, activity.charges
    ranked = recipes.assign(is_own=recipes["recipe"] == recipes["product"]).sort_values(["is_own", "yields", "uses"])
    made = charges["recipe"].map(dict(zip(ranked["recipe"], ranked["product"], strict=True)))
    return charges.assign(product=charges["product"].mask(charges["table"] == "Run", made))


def per_unit(deliveries: pd.DataFrame, *keys: str) -> pd.DataFrame:
    sums = deliveries.groupby(list(keys), sort=False)[["quantity", *BURDENS]].sum(min_count=1)
    rates = sums[BURDENS].div(sums["quantity"].where(sums["quantity"] > 0), axis=0)
    return sums.join(rates.add_suffix("_per_unit")).reset_index()


def totals_by(solution: Solution, group: str) -> pd.DataFrame:
    """Cost and pollution where they arise. Modes have those of freight alone, and a blank product those of sites."""
    activity = solution.weighted
    ledger = charges_by_product(activity)
    ledger = ledger[ledger["kind"].isin(OF_FREIGHT)] if group == "mode" else ledger
    sums = ledger.groupby(group, sort=False)[BURDENS].sum()
    if group == "mode":
        sums = sums.assign(weight=activity.flows.groupby("mode")["weight"].sum())
    elif group == "period":
        delivered = activity.deliveries.groupby("period")["quantity"].sum()
        sums = sums.reindex(activity.periods).assign(delivered=delivered).fillna(0.0)
        sums["pollution_per_unit"] = sums["pollution"] / sums["delivered"].where(sums["delivered"] > 0)
    return sums.rename_axis(group).reset_index()


def design_tables(solution: Solution, deliveries: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """Without the columns for a mode, product or period that the network does not name."""
    shape = solution.shape
    of_an_order = [group for group in ("product", "period") if group in shape.GROUPS]
    tables = {
        **solution.saved_tables,
        "stages": stages(solution),
        **{f"by_{group}": totals_by(solution, group) for group in shape.GROUPS},
        "cost_to_serve": per_unit(deliveries, "customer", *of_an_order),
    }
    tables |= economics_tables(solution)
    if of_an_order:
        tables["footprint"] = per_unit(deliveries, *of_an_order)
    return {name: table.drop(columns=list(shape.unnamed), errors="ignore") for name, table in tables.items()}


def summary(solution: Solution) -> pd.DataFrame:
    rows = {name: getattr(solution, name) for name in ("status", "method", "cost", "lower_bound", "gap", "service")}
    rows |= {f"{part}_cost": value for part, value in solution.costs.items()}
    rows |= {f"pollution_{name}": value for name, value in solution.pollution.items()}
    rows |= {"pollution_price": solution.pollution_price, "seconds": solution.seconds.get("solve")}
    if solution.baseline is not None:
        rows |= {"baseline_cost": solution.baseline.cost, "baseline_pollution": solution.baseline.pollution["total"]}
    table = pd.DataFrame(rows.items(), columns=["measure", "value"], dtype=object)
    return table.assign(unit=[unit_of(name, solution.units) for name in rows]) if any(solution.units) else table


def against_baseline(solution: Solution) -> Changes | None:
    today = solution.baseline
    return Changes(as_dict(today), as_dict(solution)) if today and today.verified and solution.verified else None


def further_tables(solution: Solution, changes: Changes | None) -> dict[str, pd.DataFrame]:
    """Those that only some solutions have."""
    factors = solution.shape.factors
    columns = ["mode", "vehicle", "g_CO2e_per_tonne_km", "pollution_per_km"]
    published = pd.DataFrame(factors, columns=columns) if factors else None
    tables = (service_table(solution), changes.moved if changes else None, solution.why, published)
    further = {name: table for name, table in zip(FURTHER_TABLE_NAMES, tables, strict=True) if table is not None}
    return history_tables(solution) | further


def why_with_ranges(why: pd.DataFrame) -> pd.DataFrame:
    """For people. A gap is a share of the whole cost, so a small one may still leave a decision's cost wide open."""
    if (is_broken := why["remark"].str.contains(BREAKS_LIMIT, regex=False)).any():
        costs = ["" if cost != cost else number(cost, 0) for cost in why["cost_if_it_fails"]]
        why = why.assign(cost_if_it_fails=pd.Series(costs, why.index, object).mask(is_broken, "breaks the limit"))
    is_open = why["cost_if_opposite"].notna() & ~(why["gap"] <= PROVED)
    if not is_open.any():
        return why

    def in_words(least: float, most: float, is_a_range: bool) -> str:
        start = "at most " if least != least else f"{number(least, 0)} to "
        return "" if most != most else start * is_a_range + number(most, 0)

    ranges = list(map(in_words, why["at_least"], why["cost_if_opposite"], is_open))
    return why.assign(cost_if_opposite=pd.Series(ranges, why.index, object)).drop(columns=["at_least", "gap"])


def own_tables(solution: Solution) -> dict[str, pd.DataFrame]:
    """For a model that we did not build."""
    variables = pd.DataFrame(solution.variables.items(), columns=["variable", "value"]).astype({"value": float})
    return {**(solution.outline._asdict() if solution.outline else {}), "variables": variables}


def result_tables(solution: Solution) -> dict[str, pd.DataFrame]:
    is_outline = solution.activity is None and solution.verified
    tables = own_tables(solution) if is_outline else design_tables(solution, traced(solution))
    return {"summary": summary(solution), **tables, **further_tables(solution, against_baseline(solution))}
