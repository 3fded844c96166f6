"""The flows of a history, in the words of the network's own lanes."""

import pandas as pd

from gscn_pyomo.network.general.expansion import Expansion
from gscn_pyomo.network.history.schema import FLOW_KEYS
from gscn_pyomo.network.names import Declared
from gscn_pyomo.network.problems import Problems


def flows_of(history: pd.DataFrame, network: Expansion) -> pd.DataFrame:
    """Its rows that count, each in the periods that it stands for. A blank mode or product is any.

    `shipped_as` is the history's own word for the mode.
    """
    flows = history[history["status"] == ""].assign(shipped_as=lambda rows: rows["mode"])
    names = {"mode": network.lanes["mode"].unique(), "product": network.weight}
    for axis, declared in ((axis, Declared(filter(None, own))) for axis, own in names.items()):
        meant = {name: (declared.matches(name) or [name])[0] for name in flows[axis].unique()}
        flows[axis] = flows[axis].map(meant if declared.names else dict.fromkeys(meant, "")).astype(object)
    if not flows["period"].isin(network.periods).all():
        flows = pd.concat([flows.assign(period=period) for period in network.periods]).astype({"period": object})
    return flows


def check_lanes(history: pd.DataFrame, network: Expansion, problems: Problems) -> None:
    flows, lanes = flows_of(history, network), network.by_period("lanes")
    # Lanes to a customer who no longer orders were left out as useless, whatever the tables say.
    is_wanted = flows["to"].isin(
        [*network.demand["site"].unique(), *lanes["from"].unique(), *network.production["site"]]
    )
    lanes = lanes[lanes["is_available"].to_numpy(bool) & lanes["to"].isin(flows["to"]).to_numpy()]
    orders = network.demand[["site", "product", "period"]].rename(columns={"site": "to"})
    for _, own in flows[is_wanted].groupby([flows["mode"][is_wanted] == "", flows["product"][is_wanted] == ""]):
        keys = [key for key in FLOW_KEYS if key not in ("mode", "product") or own[key].iloc[0]]

        def is_in(table: pd.DataFrame, keys: list[str], rows: pd.DataFrame = own) -> pd.Series:
            return pd.Series(
                pd.MultiIndex.from_frame(rows[keys]).isin(pd.MultiIndex.from_frame(table[keys])), rows.index
            )

        only_orders = ~own["to"].isin(lanes["from"]) & own["to"].isin(orders["to"])
        is_dropped = only_orders & ~is_in(orders, [key for key in keys if key in orders])
        is_dropped &= own["product"].isin(["", *network.weight])
        lacking = own[(~is_in(lanes, keys) & ~is_dropped).to_numpy()].drop_duplicates(FLOW_KEYS[:4])
        causes = [_in_words(*row) for row in lacking[FLOW_KEYS[:4]][:25].itertuples(index=False)]
        problems.add_cells("history", "from", lacking.index, causes.__getitem__)


def _in_words(origin: str, end: str, mode: str, product: str) -> str:
    lane = f'from "{origin}" to "{end}"' + (f' by "{mode}"' if mode else "") + (f' for "{product}"' if product else "")
    return f"the tables have no lane {lane}, or nothing to send on it. Add it to lanes, or raise their max_km."
