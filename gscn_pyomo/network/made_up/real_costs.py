"""Real costs for a made-up general network: sizes, electric plants, whole trucks, a rate card and a carbon price."""

from typing import Any

import numpy as np
import pandas as pd

SIZES = {"small": (0.4, 0.55), "medium": (0.7, 0.8), "large": (1.0, 1.0)}  # shares of the capacity and the fixed cost
ELECTRIC_POLLUTION, ELECTRIC_COST = 0.3, 1.04  # against gas
LOAD_SIZE = 120
WEIGHT_BREAKS = {0: 1.3, 40: 1.0, 150: 0.8}  # the rate from each weight on, against the plain one
CARD = "delivery"


def with_real_costs(tables: dict[str, Any], random: np.random.Generator) -> dict[str, Any]:
    """No limit gets tighter, so the network stays feasible."""
    sites, lanes, periods = tables["sites"], tables["lanes"], tables["periods"]
    depots, plants = (sites[sites["kind"] == kind] for kind in ("warehouse", "manufacturer"))
    sizes = [
        pd.DataFrame({"site": depots["site"], "option": name}).assign(
            capacity=np.ceil(room * depots["capacity"]), fixed_cost=(cost * depots["fixed_cost"]).round()
        )
        for name, (room, cost) in SIZES.items()
    ]
    retrofit = (plants["fixed_cost"] * random.uniform(0.1, 0.4, len(plants))).round()
    gas = plants[["site"]].assign(option="gas")
    electric = gas.assign(option="electric", opening_cost=plants["opening_cost"] + retrofit)

    is_trunk = lanes["from"] == "manufacturer"
    is_delivery = ~lanes["from"].isin(["supplier", "manufacturer"])
    per_km = lanes["cost_per_km"]
    card = pd.DataFrame({"curve": CARD, "kind": "weight breaks", "from": list(WEIGHT_BREAKS)})
    return tables | {
        "options": pd.concat([*sizes, gas, electric]).sort_index(kind="stable").reset_index(drop=True),
        "production": _by_fuel(tables["production"], plants["site"]),
        "curves": card.assign(rate_per_km=(per_km[is_delivery].iloc[0] * np.array([*WEIGHT_BREAKS.values()])).round(5)),
        "lanes": lanes.assign(
            cost_per_km=per_km.mask(is_trunk | is_delivery),
            load_size=np.where(is_trunk, LOAD_SIZE, np.nan),
            cost_per_load_km=(LOAD_SIZE * per_km).where(is_trunk).round(4),
            cost_curve=np.where(is_delivery, CARD, ""),
        ),
        "periods": periods.assign(carbon_price=(0.2 + 0.1 * np.arange(len(periods))).round(2)),
        "settings": tables["settings"] | {"discount_rate": 0.08},
    }


def _by_fuel(production: pd.DataFrame, plants: pd.Series) -> pd.DataFrame:
    is_at_a_plant = production["site"].isin(plants)
    gas = production[is_at_a_plant].assign(option="gas")
    electric = gas.assign(
        option="electric",
        unit_cost=(ELECTRIC_COST * gas["unit_cost"]).round(2),
        pollution=(ELECTRIC_POLLUTION * gas["pollution"]).round(3),
    )
    return pd.concat([production[~is_at_a_plant].assign(option=""), gas, electric], ignore_index=True)
