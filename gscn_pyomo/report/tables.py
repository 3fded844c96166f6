"""The tables of a solution: those it holds, and those worked out from them."""

import pandas as pd

from gscn_pyomo.model.components import FLOWS
from gscn_pyomo.model.design_tables import FLOW_TABLES
from gscn_pyomo.model.general_design import charges
from gscn_pyomo.model.solution import Solution
from gscn_pyomo.report.amounts import number, unit_of
from gscn_pyomo.report.changes import Changes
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
PROVED = 1.001e-4  # the default gap
_AMOUNTS = ["quantity", "cost", "freight", "pollution"]


def _weighted_flows(solution: Solution, table: str) -> pd.DataFrame:
    """One row for each lane, with every amount column, weighted over the demand cases."""
    frame, keys = getattr(solution, table), list(FLOWS[FLOW_TABLES[table]])
    amounts = frame.reindex(columns=_AMOUNTS, fill_value=0.0).astype(float)
    if "case" in frame:
        amounts = amounts.mul(frame["case"].map(solution.weights).astype(float), axis=0)
    return frame[keys].join(amounts).groupby(keys, sort=False, as_index=False).sum(min_count=1)


def stages(solution: Solution) -> pd.DataFrame:
    if solution.is_general:
        sums = charges(solution.weighted).groupby("part", sort=False)[BURDENS].sum()
        sums = sums.reindex(list(solution.costs)).assign(cost=list(solution.costs.values())).astype(float)
        return sums[sums.fillna(0).any(axis=1)].rename(index=str.capitalize).rename_axis("stage").reset_index()
    totals = {table: _weighted_flows(solution, table)[_AMOUNTS].sum(skipna=False) for table in FLOW_TABLES}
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


def traced(solution: Solution) -> pd.DataFrame:
    """Each delivery, with all the cost and pollution that it caused."""
    activity = solution.weighted
    deliveries = traced_deliveries(activity, shares_the_rest=solution.is_general)
    return deliveries.assign(customer=deliveries["site"].map(activity.places.set_index("site")["name"]))


def per_unit(deliveries: pd.DataFrame, *keys: str) -> pd.DataFrame:
    sums = deliveries.groupby(list(keys), sort=False)[["quantity", *BURDENS]].sum(min_count=1)
    rates = sums[BURDENS].div(sums["quantity"].where(sums["quantity"] > 0), axis=0)
    return sums.join(rates.add_suffix("_per_unit")).reset_index()


def totals_by(solution: Solution, group: str) -> pd.DataFrame:
    """Cost and pollution where they arise. Modes have those of freight alone, and a blank product those of sites."""
    activity = solution.weighted
    ledger = charges(activity)
    ledger = ledger[ledger["part"] == "freight"] if group == "mode" else ledger
    sums = ledger.groupby(group, sort=False)[BURDENS].sum()
    if group == "mode":
        sums = sums.assign(weight=activity.flows.groupby("mode")["weight"].sum())
    elif group == "period":
        delivered = activity.deliveries.groupby("period")["quantity"].sum()
        sums = sums.reindex(activity.periods).assign(delivered=delivered).fillna(0.0)
        sums["pollution_per_unit"] = sums["pollution"] / sums["delivered"].where(sums["delivered"] > 0)
    return sums.rename_axis(group).reset_index()


def general_tables(solution: Solution, deliveries: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """Without the columns for a mode, product or period that the network does not name."""
    tables = {
        "sites": solution.sites,
        **{name: getattr(solution, name) for name in ("flows", "runs", "stock", "unmet")},
        "stages": stages(solution),
        **{f"by_{group}": totals_by(solution, group) for group in ("period", "mode", "product")},
        "cost_to_serve": per_unit(deliveries, "customer", "product", "period"),
        "footprint": per_unit(deliveries, "product", "period"),
    }
    axes = solution.network._expansion.axes._asdict() if solution.network else {}
    unnamed = [axis for axis, is_named in axes.items() if not is_named] + ["recipe"] * (not axes.get("product"))
    return {name: table.drop(columns=unnamed, errors="ignore") for name, table in tables.items()}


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
    factors = solution.network._expansion.factors if solution.network and solution.network.is_general else ()
    columns = ["mode", "vehicle", "g_CO2e_per_tonne_km", "pollution_per_km"]
    published = pd.DataFrame(factors, columns=columns) if factors else None
    tables = (service_table(solution), changes.moved if changes else None, solution.why, published)
    return {name: table for name, table in zip(FURTHER_TABLE_NAMES, tables, strict=True) if table is not None}


def why_with_ranges(why: pd.DataFrame) -> pd.DataFrame:
    """For people. A gap is a share of the whole cost, so a small one may still leave a decision's cost wide open."""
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
    return _usual_tables(solution) | further_tables(solution, against_baseline(solution))


def _usual_tables(solution: Solution) -> dict[str, pd.DataFrame]:
    if solution.activity is None and solution.verified:
        return {"summary": summary(solution), **own_tables(solution)}
    if solution.is_general:
        return {"summary": summary(solution), **general_tables(solution, traced(solution))}
    served = per_unit(traced(solution), "customer")
    held = (solution.sites, solution.supply, solution.production, solution.transport, solution.delivery)
    return dict(zip(TABLE_NAMES, (summary(solution), *held, stages(solution), served), strict=True))
