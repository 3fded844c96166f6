"""From the rows of a history to its flows, its demand and its customers."""

import re
from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from gscn_pyomo.errors import amount, did_you_mean
from gscn_pyomo.network import checks
from gscn_pyomo.network.economics.targets import in_one_spelling
from gscn_pyomo.network.history import dates as calendar
from gscn_pyomo.network.history.destinations import COORDINATES, destinations
from gscn_pyomo.network.history.schema import CANCELLED, FLOW_KEYS, HISTORY, NO_PLACE, RETURN
from gscn_pyomo.network.names import Declared
from gscn_pyomo.network.periods import length_of, spelt_as
from gscn_pyomo.network.places import ADDRESS
from gscn_pyomo.network.problems import Problems
from gscn_pyomo.network.schema import tier_of

_WORDS = {
    CANCELLED: re.compile(r"(?i)cancel|\bvoid|delet|reject|not shipped|storn|annul"),
    RETURN: re.compile(r"(?i)return|\brma\b|credit|refund|retour"),
    NO_PLACE: re.compile(NO_PLACE),
}
LEFT_OUT = {CANCELLED: "cancelled, or no quantity", RETURN: "returns", NO_PLACE: "no place"}
_PLACE = [*ADDRESS, *COORDINATES]
MOST_EXAMPLES = 3


class Known(NamedTuple):
    """What the other tables say."""

    sites: pd.DataFrame  # site, kind and their places
    named: Collection[str]  # the names that lanes and demand use
    periods: list[str]
    has_demand: bool


class Sums(NamedTuple):
    """Each is indexed by a row of the history that it comes from."""

    flows: pd.DataFrame  # FLOW_KEYS, quantity, cost, rows_summed, and a status where they are left out
    demand: pd.DataFrame  # site, product, period, quantity
    shipments: pd.DataFrame  # site, period, shipments
    customers: pd.DataFrame  # those that the tables lack, with their places
    origins: pd.DataFrame  # likewise, where the tables list nothing but customers


def summed(raw: pd.DataFrame, known: Known, settings: Mapping[str, Any], problems: Problems) -> Sums:
    """Raises if a row is at fault."""
    rows = _cleaned(raw, settings, problems)
    status = _stated_status(rows)
    _check_filled(rows, status == "", problems)
    rows["from"], origins = _origins(rows["from"][status == ""], rows, known)
    sites = pd.concat([known.sites, origins.assign(kind="warehouse")], ignore_index=True)

    columns = ["to", *filter(rows.__contains__, _PLACE)]
    due = np.flatnonzero(status == "")
    end, first = _numbered(rows[columns].iloc[due])
    ends = destinations(rows[columns].iloc[due[first]], sites, known.named, settings, problems)
    problems.raise_if_any()
    is_placed, to = (ends["site"] != "").to_numpy()[end], rows["to"].to_numpy(object, copy=True)
    status[due[~is_placed]] = NO_PLACE
    to[due[is_placed]] = ends["site"].to_numpy(object)[end[is_placed]]
    rows["to"] = pd.Series(to, rows.index, object)

    customers = _customers(ends, sites, pd.unique(rows["from"].to_numpy()[due[is_placed]]))
    _mark_returns(rows, status, sites, customers, problems)
    is_flow = status == ""
    rows["period"] = pd.Series(_periods(rows, is_flow, known, settings, problems), rows.index, object)
    flows = _flows(rows.assign(status=pd.Series(status, rows.index, object)))
    _tell(flows, ends["fault"][ends["fault"] != ""], problems)
    problems.raise_if_any()

    deliveries = flows[(flows["status"] == "") & flows["to"].isin(customers)]
    demand = _sum(deliveries.rename(columns={"to": "site"}), ["site", "product", "period"], ["quantity"])
    dated = rows.loc[is_flow & rows["date"].notna().to_numpy(), ["to", "period", "date"]]
    shipments = dated.groupby(["to", "period"], sort=False)["date"].nunique()
    shipments = shipments[shipments.index.get_level_values("to").isin(customers)]
    new = ends[ends["is_new"].astype(bool) & ends["site"].isin(demand["site"])]
    new = new.iloc[np.argsort((new["place"] == "").to_numpy(), kind="stable")].drop_duplicates("site")
    return Sums(
        flows,
        demand,
        shipments.rename_axis(["site", "period"]).rename("shipments").astype(float).reset_index(),
        new[["site", *filter(new.__contains__, _PLACE)]],
        origins,
    )


def _cleaned(raw: pd.DataFrame, settings: Mapping[str, Any], problems: Problems) -> pd.DataFrame:
    """A cancelled line may lack what the others need, so that is asked for later."""
    needed = [[column.name] for column in HISTORY.columns if column.required] + [["to", *_PLACE]]
    for names in (names for names in needed if not set(names) & set(raw)):
        problems.add("history", f"no column is called {' or '.join(names[:3])}. Add it.")
    if raw.empty:
        problems.add("history", "the table has no rows. Add them, or remove it.")
    problems.raise_if_any()
    lenient = HISTORY._replace(columns=tuple(column._replace(required=False) for column in HISTORY.columns))
    rows = checks.clean_table(lenient, raw.drop(columns="date", errors="ignore"), problems)
    problems.raise_if_any()
    assert rows is not None
    rows["date"] = calendar.dates_in(raw["date"], settings, problems) if "date" in raw else pd.NaT
    return rows if rows.index.is_unique else rows.reset_index(drop=True)


def _check_filled(rows: pd.DataFrame, is_due: np.ndarray, problems: Problems) -> None:
    problems.add_all("history", "from", rows.index[is_due & (rows["from"] == "")], "the name is missing. Fill it in.")
    cause = "the number is missing. Fill it in, or remove the row."
    problems.add_all("history", "quantity", rows.index[is_due & rows["quantity"].isna()], cause)
    problems.raise_if_any()


def _stated_status(rows: pd.DataFrame) -> np.ndarray:
    """By row: why it is no flow, as far as its own cells say."""
    status = np.full(len(rows), "", object)
    status[(rows["quantity"] < 0).to_numpy()] = RETURN
    status[(rows["quantity"] == 0).to_numpy()] = CANCELLED
    for name, meaning in (("returned", RETURN), ("cancelled", CANCELLED)):
        if name in rows:
            status[(rows[name] == 1).to_numpy()] = meaning
    for name in filter(rows.__contains__, ("type", "status")):
        codes, words = pd.factorize(rows[name])
        meanings = [next((meaning for meaning, own in _WORDS.items() if own.search(word)), "") for word in words]
        stated = np.array(meanings, object)[codes]
        status = np.where(stated == "", status, stated)
    return status


def _origins(counted: pd.Series, rows: pd.DataFrame, known: Known) -> tuple[pd.Series, pd.DataFrame]:
    """Each `from` in its declared spelling, and those that stand in for a list of sites."""
    sites = Declared(known.sites["site"])
    has_none = (known.sites["kind"].map(tier_of) == "customer").all()
    origins = counted.drop_duplicates()
    origins = origins[np.array([bool(has_none and name) and sites.add_if_new(name) for name in origins], bool)]
    names = {name: (sites.matches(name) or [name])[0] for name in rows["from"].unique()}
    return rows["from"].map(names).astype(object), origins.to_frame("site")


def _customers(ends: pd.DataFrame, sites: pd.DataFrame, senders: np.ndarray) -> set[str]:
    """The new destinations, and the listed sites that are customers by their kind or by only ever receiving."""
    tier = sites["kind"].map(tier_of)
    sends = sites["site"].isin(senders) & (tier != "customer")
    is_like_a_sender = sends | (sites["kind"].isin(sites["kind"][sends]) & (sites["kind"] != ""))
    listed = sites["site"][(tier == "customer") | (tier.isna() & ~is_like_a_sender)]
    return {*listed, *ends["site"][ends["is_new"].astype(bool)]} - {""}


def _mark_returns(
    rows: pd.DataFrame, status: np.ndarray, sites: pd.DataFrame, customers: set[str], problems: Problems
) -> None:
    """What leaves a customer for one of our sites is a return. Any other origin must be listed."""
    ours = set(sites["site"]) - customers
    is_foreign = (status == "") & ~rows["from"].isin(ours).to_numpy()
    foreign, receivers = rows[is_foreign], Declared(re.sub(r" \(.*\)$", "", name) for name in customers)
    of_a_customer = {name: name in customers or bool(receivers.matches(name)) for name in foreign["from"].unique()}
    is_return = foreign["from"].map(of_a_customer).to_numpy(bool) & foreign["to"].isin(ours).to_numpy()
    status[np.flatnonzero(is_foreign)[is_return]] = RETURN
    unknown = foreign["from"][~is_return & ~foreign["from"].isin(sites["site"]).to_numpy()].drop_duplicates()
    causes = [f'no site is called "{name}".{did_you_mean(name, ours, "Add it to the sites.")}' for name in unknown[:25]]
    problems.add_cells("history", "from", unknown.index, causes.__getitem__)


def _periods(
    rows: pd.DataFrame, is_flow: np.ndarray, known: Known, settings: Mapping[str, Any], problems: Problems
) -> np.ndarray:
    """By row, in the spelling of the network's own periods. One period that is none of those stands for each."""
    dates, names = rows["date"][is_flow], rows["period"].to_numpy(object)
    length = settings.get("period_length") or (length_of(known.periods) if len(known.periods) > 1 else None)
    is_typed = any(names) and (dates.isna().all() or problems.headers.get(("history", "period"), "period") == "period")
    if not is_typed and length and dates.notna().any():
        names = calendar.periods_of(rows["date"], length)
        if not calendar.covers_whole_periods(dates, length, len(set(names[is_flow]))):
            span = f"from {dates.min():%Y-%m-%d} to {dates.max():%Y-%m-%d}"
            problems.note("history", f"it runs {span}, so a {length} is covered only in part, but is paid for in full.")
    elif not is_typed:
        if dates.notna().any() and calendar.length_of_all(dates) != "year":
            cause = (
                f"its {calendar.days_in(dates):,} days are one period, so fixed costs and capacities are for that long."
            )
            problems.note("history", f"{cause} The setting period_length divides it.")
        return np.full(len(rows), "", object)
    cause = "it is blank, so the row's period is unknown. Fill it in."
    problems.add_all("history", "period" if is_typed else "date", rows.index[is_flow & (names == "")], cause)
    own = list(filter(None, dict.fromkeys(names[is_flow])))
    meant = {name: spelt_as(name, known.periods) for name in own} if known.periods else {}
    if (len(own) == 1 and None in meant.values()) or (known.has_demand and not known.periods):
        return np.full(len(rows), "", object)
    for name in (name for name, declared in meant.items() if declared is None):
        cause = (
            f'its period "{name}" is none of the network\'s, which run from {known.periods[0]} to {known.periods[-1]}.'
        )
        problems.add(
            "history", f"{cause} Add it to periods, or set period_length.", rows.index[(names == name).argmax()]
        )
    return pd.Series(names).map(lambda name: meant.get(name) or name).to_numpy(object) if meant else names


def _numbered(rows: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """By row, a number that equal rows share; and by number, its first row."""
    number = np.zeros(len(rows), np.int64)
    for _, cells in rows.items():
        codes, distinct = pd.factorize(cells.to_numpy())
        number = pd.factorize(number * (len(distinct) + 1) + codes)[0]
    return number, np.flatnonzero(np.diff(np.maximum.accumulate(number), prepend=-1))


def _sum(rows: pd.DataFrame, keys: list[str], amounts: list[str]) -> pd.DataFrame:
    """Under the label of the first row of each."""
    group, first = _numbered(rows[keys])
    sums = rows[amounts].groupby(group).sum(min_count=1)
    return rows[keys].iloc[first].assign(**{name: sums[name].to_numpy() for name in amounts})


def _flows(rows: pd.DataFrame) -> pd.DataFrame:
    """Rows with no cost are summed apart, so that what was paid is set beside the same shipments only."""
    counts = rows["rows_summed"].fillna(1.0) if "rows_summed" in rows else 1.0
    rows = rows.assign(rows_summed=counts, has_cost=rows["cost"].notna())
    keys, amounts = [*FLOW_KEYS, "status", "has_cost"], ["quantity", "cost", "rows_summed"]
    sums = _sum(rows, keys, amounts)
    sums = sums.assign(
        **{name: pd.Series(in_one_spelling(sums[name]), dtype=object).array for name in ("mode", "product")}
    )
    return _sum(sums, keys, amounts).drop(columns="has_cost")


def _tell(flows: pd.DataFrame, faults: pd.Series, problems: Problems) -> None:
    def rows_of(own: pd.DataFrame) -> str:
        count, cost = int(own["rows_summed"].sum()), own["cost"].sum()
        with_cost = f" and a cost of {amount(round(cost, 2))}" if cost else ""
        return (
            f"{count:,.0f} row{'s' * (count != 1)}, with a quantity of {amount(own['quantity'].abs().sum())}{with_cost}"
        )

    examples = "".join(f" {problems.place('history', row)}: {cause}" for row, cause in faults[:MOST_EXAMPLES].items())
    counted = flows[flows["status"] == ""]
    if counted.empty:
        problems.add("history", f"no row is a shipment to a known place.{examples}")
    for status, what in LEFT_OUT.items():
        if len(own := flows[flows["status"] == status]):
            note = f"left out of demand and of the baseline ({what}): {rows_of(own)}. This is the first."
            problems.note("history", note + examples if status == NO_PLACE else note, own.index[0])
    if 0 < len(unpriced := counted[counted["cost"].isna()]) < len(counted):
        note = f"what was paid is unknown for {rows_of(unpriced)}. This is the first."
        problems.note("history", note, unpriced.index[0], "cost")
