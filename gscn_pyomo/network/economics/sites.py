"""Each site in each period, and under each of its options."""

import numpy as np
import pandas as pd

from gscn_pyomo.network import checks
from gscn_pyomo.network.economics.amendments import (
    AVAILABLE,
    Varying,
    cells_of,
    holdings,
    in_every_period,
    is_filled,
    is_text,
    loosest,
    over_options,
    resolved,
)
from gscn_pyomo.network.economics.shipments import has_any
from gscn_pyomo.network.economics.targets import Targets
from gscn_pyomo.network.general.schema import GENERAL_TABLES
from gscn_pyomo.network.problems import Problems
from gscn_pyomo.network.schema import PLACE

SITES, OPTIONS = GENERAL_TABLES["sites"], GENERAL_TABLES["options"]
_LASTING = ("kind", *(column.name for column in PLACE))
_OF_AN_OPTION = [column.name for column in OPTIONS.columns if column.kind != "name"]
_USUAL = {column.name: column.blank for column in SITES.columns if column.kind == "number"} | {"pollution": 0.0}


def one_row_each(table: pd.DataFrame, problems: Problems) -> pd.DataFrame:
    """That with no period. A site that has none gets one with nothing but its place, its labels and its status."""
    if not cells_of(table, "period").any():
        return table.drop(columns="period", errors="ignore")
    by_site = table.iloc[np.argsort((table["period"] != "").to_numpy(), kind="stable")]
    sites = by_site.drop_duplicates("site").set_index("site", drop=False).loc[table["site"].unique()]
    labels = by_site.index[~by_site["site"].duplicated()][pd.Index(by_site["site"].unique()).get_indexer(sites.index)]
    is_dated = (sites.pop("period") != "").to_numpy()
    for name in (each for each in sites if each not in ("site", "status", checks.EXISTED)):
        blank = "" if is_text(sites[name]) else _USUAL.get(name, np.nan)
        if name not in _LASTING and name not in checks.labels_of(SITES, table):
            sites[name] = sites[name].mask(is_dated, blank)
            continue
        filled = by_site[is_filled(by_site[name])]
        first = filled.drop_duplicates("site").set_index("site")[name]
        cause = "it cannot change from one period to the next. Give it once, in the row with no period."
        problems.add_all("sites", name, filled.index[filled[name] != filled["site"].map(first)], cause)
        sites[name] = first.reindex(sites.index, fill_value=blank).astype(sites[name].dtype)
    return sites.set_axis(labels)


def options_in_full(options: pd.DataFrame, targets: Targets, problems: Problems) -> pd.DataFrame:
    """A row for each site, option and period in which that option exists. Blanks are still blank."""
    if options.empty:
        return options
    sites, periods = targets.sites.spelt_out(options["site"]), targets.periods.spelt_out(options["period"])
    held = holdings(options, {"site": sites, "period": periods})
    held["option"] = pd.Series(options["option"].to_numpy(object)[held["row"]], held.index, object)
    cells = [name for name in _OF_AN_OPTION if name in options]
    return resolved("options", options, held, ["site", "option", "period"], cells, problems)


def sites_in_full(
    typed: pd.DataFrame,
    sites: pd.DataFrame,
    options: pd.DataFrame,
    counted: set[str],
    targets: Targets,
    problems: Problems,
) -> Varying:
    """`sites` has one row each, and `counted` are those that a rule makes decisions."""
    sites = sites.drop(columns=checks.labels_of(SITES, sites))
    if not cells_of(typed, "period").any() and options.empty:
        return Varying(sites.assign(is_decision=_decide(sites) | sites["site"].isin(counted)))
    rows = _amended(typed, sites, targets, problems)
    is_decision = _decide(rows).groupby(rows["site"].to_numpy()).any().reindex(sites["site"]).to_numpy()
    is_decision = is_decision | sites["site"].isin(counted | set(options["site"])).to_numpy()
    rows, own, widest = _with_options(rows, options)

    by_period = _in_order(in_every_period(rows, ["site"], targets.periods.names), sites)
    is_passing = ~by_period[AVAILABLE].to_numpy().reshape(len(sites), -1).all(axis=1)
    is_simply_there = np.repeat(is_passing & ~is_decision, len(targets.periods.names))
    by_period["status"] = by_period["status"].mask(is_simply_there, "open").mask(~by_period[AVAILABLE], "closed")
    by_period["is_decision"] = np.repeat(is_decision | is_passing, len(targets.periods.names))
    widest = _in_order(loosest(SITES, widest, ["site"]), sites).set_axis(sites.index)
    status = sites["status"].mask(is_passing & ~is_decision, "open")
    is_ever_free = by_period["status"].to_numpy().reshape(len(sites), -1) != "closed"
    status = status.mask((status == "closed") & is_ever_free.any(axis=1), "")
    return Varying(widest.assign(status=status.array, is_decision=is_decision | is_passing), by_period, own)


def _decide(sites: pd.DataFrame) -> pd.Series:
    return sites[[name for name in SITES.names_of("decides") if name in sites]].any(axis=1) | (sites["status"] != "")


def _in_order(rows: pd.DataFrame, sites: pd.DataFrame) -> pd.DataFrame:
    return rows.iloc[np.argsort(pd.Index(sites["site"]).get_indexer(rows["site"]), kind="stable")].copy()


def _amended(typed: pd.DataFrame, sites: pd.DataFrame, targets: Targets, problems: Problems) -> pd.DataFrame:
    """A row for each site and period in which it exists."""
    held = holdings(typed, {"period": targets.periods.spelt_out(cells_of(typed, "period"))})
    held["site"] = pd.Series(typed["site"].to_numpy(object)[held["row"]], held.index, object)
    lasting = [name for name in sites if name in (*_LASTING, checks.EXISTED)]
    cells = [name for name in sites if name not in ("site", *lasting)]
    rows = resolved("sites", typed, held, ["site", "period"], cells, problems).fillna(_USUAL)
    of_site = sites.iloc[pd.Index(sites["site"]).get_indexer(rows["site"])]
    return rows.assign(**{name: of_site[name].array for name in lasting})


def _with_options(rows: pd.DataFrame, options: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame | None, pd.DataFrame]:
    """What holds under any option, what each option adds, and all rows as they would be with no options."""
    place = pd.MultiIndex.from_frame(rows[["site", "period"]]).get_indexer(
        pd.MultiIndex.from_frame(options[["site", "period"]])
    )
    options, place = options[place >= 0], place[place >= 0]
    if options.empty:
        return rows, None, rows
    cells = [name for name in _OF_AN_OPTION if name in options and name not in ("opening_cost", "closing_cost")]
    absent = {name: "" if is_text(options[name]) else np.nan for name in cells if name not in rows}
    rows = rows.assign(**absent).astype({name: options[name].dtype for name in absent})
    held = rows.iloc[place].set_axis(options.index).assign(option=options["option"].array)
    for name in cells:
        held[name] = options[name].where(is_filled(options[name]), held[name].array).array
    common, own = over_options(OPTIONS, held, ["site", "period"], cells)
    _pair_safety_stock(common, own, held)
    own = own[["site", "option", "period", *dict.fromkeys([*cells, *(n for n in own if n.startswith("safety"))])]]
    own = own.assign(**{name: options[name].array for name in ["closing_cost"] if name in options})
    # An opening cost is paid for each option that is taken up, even where all have the site's own.
    own["opening_cost"] = np.where(
        has_any(options, "opening_cost"), options.get("opening_cost"), held["opening_cost"]
    ).astype(float)
    common["opening_cost"] = 0.0
    plain = rows.iloc[np.setdiff1d(np.arange(len(rows)), place)]
    return pd.concat([plain, common]), own, pd.concat([plain, held.drop(columns="option")])


def _pair_safety_stock(common: pd.DataFrame, own: pd.DataFrame, held: pd.DataFrame) -> None:
    """Its two cells only mean something together, so where options differ in one, each keeps both."""
    names = ["safety_stock_cost", "safety_stock_at"]
    if not set(names) <= set(held):
        return
    thing = held.groupby(["site", "period"], sort=False).ngroup().to_numpy()
    differs = (held[names].groupby(thing).nunique(dropna=False) > 1).any(axis=1).to_numpy()
    for name in names:
        common[name], own[name] = np.where(differs, np.nan, common[name]), np.where(differs[thing], held[name], np.nan)


def check_safety_stock(sites: Varying, problems: Problems) -> None:
    for name, table in (
        ("sites", sites.loosest if sites.by_period is None else sites.by_period),
        ("options", sites.by_option),
    ):
        if table is not None and ("safety_stock_cost" in table or "safety_stock_at" in table):
            cost, at = table.reindex(columns=["safety_stock_cost", "safety_stock_at"]).to_numpy(float).T
            cause = "safety_stock_cost is the cost at a throughput of safety_stock_at. Give both."
            is_half = ((cost > 0) & np.isnan(at)) | (np.isnan(cost) & (at > 0))
            problems.add_all(name, "safety_stock_at", table.index[is_half].unique(), cause)
