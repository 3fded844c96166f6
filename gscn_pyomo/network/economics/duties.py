"""The rate of duty on each lane, by the countries of its ends."""

import numpy as np
import pandas as pd

from gscn_pyomo.network import checks
from gscn_pyomo.network.economics.amendments import holdings, resolved
from gscn_pyomo.network.economics.targets import NAMED, Targets
from gscn_pyomo.network.names import Declared
from gscn_pyomo.network.problems import Problems

_KEYS = ["from", "to", "product", "period"]


def duty_rates(
    duties: pd.DataFrame, lanes: pd.DataFrame, sites: pd.DataFrame, targets: Targets, problems: Problems
) -> pd.Series:
    """By row of `lanes`, which has a period. NaN where no row holds, and under the label of the one that does."""
    countries = targets.sites.labels.get("country", np.full(len(sites), "", object))
    known = list(filter(None, dict.fromkeys(countries)))
    if not known:
        problems.add("duties", "they go by country, and no site has one. Add a column called country to sites.")
        problems.raise_if_any()
    duties = duties.copy()
    for end in ("from", "to"):
        checks.match_column("duties", duties, end, Declared(known), "site's country", problems)
    problems.raise_if_any()

    def ends(key: str) -> pd.DataFrame:
        rows = [*(("", country, 0) for country in known), *((country, country, NAMED) for country in known)]
        return pd.DataFrame(rows, columns=["cell", key, "rank"], dtype=object).astype({"rank": int})

    products, periods = targets.products.spelt_out(duties["product"]), targets.periods.spelt_out(duties["period"])
    held = holdings(duties, {"from": ends("from"), "to": ends("to"), "product": products, "period": periods})
    names_both = ((duties["from"] != "") & (duties["to"] != "")).to_numpy()[held["row"]]
    rates = resolved("duties", duties, held[names_both | (held["from"] != held["to"])], _KEYS, ["rate"], problems)

    site_of = pd.Index(sites["site"]).get_indexer
    crossing = lanes[_KEYS].assign(**{end: countries[site_of(lanes[end])] for end in ("from", "to")})
    _check_countries(duties, lanes, crossing, sites, problems)
    place = pd.MultiIndex.from_frame(rates[_KEYS]).get_indexer(pd.MultiIndex.from_frame(crossing))
    labels = pd.Index([*rates.index, None], dtype=object, tupleize_cols=False)
    return pd.Series(np.append(rates["rate"].to_numpy(float), np.nan)[place], labels[place])


def _check_countries(
    duties: pd.DataFrame, lanes: pd.DataFrame, crossing: pd.DataFrame, sites: pd.DataFrame, problems: Problems
) -> None:
    for end, other in (("from", "to"), ("to", "from")):
        may_pay = crossing[other].isin(["", *duties[other]]) | (duties[other] == "").any()
        unknown = lanes[end][((crossing[end] == "") & may_pay).to_numpy()].unique()
        cause = "it is blank, so the duty on this site's lanes is unknown. Fill it in."
        problems.add_all("sites", "country", sites.index[sites["site"].isin(unknown)], cause)
