"""The settings that the product knows. Any other is kept as typed, for a formulation to use."""

import math
import re
from collections.abc import Callable, Mapping
from typing import Any

from gscn_pyomo.errors import closest
from gscn_pyomo.network.names import as_name
from gscn_pyomo.network.problems import Problems
from gscn_pyomo.network.schema import STAGES, YES_OR_NO
from gscn_pyomo.network.units import words
from gscn_pyomo.network.units.dimensions import (
    DISTANCE,
    MATERIAL,
    MONEY,
    PERIOD,
    POLLUTION,
    QUANTITY,
    SHARE,
    WEIGHT,
    amount,
)
from gscn_pyomo.network.units.labels import MILES
from gscn_pyomo.network.units.labels import SETTINGS as UNITS

DIRECT, WITH_FUEL_SUPPLY = "direct", "with fuel supply"
MOST_DETOUR = 10
FORMULATION = "formulation"  # the setting that names bundled ones
SAVED_FORMAT = "saved_format"  # in what `write_network` saves, from format 3 on
PERIOD_LENGTHS = ("year", "quarter", "month", "week", "day")
WHOLE_HISTORY = "all"
DATE_ORDERS = {"d": "day first", "m": "month first", "y": "year first"}


def as_truth(value: Any) -> bool:
    try:
        return YES_OR_NO[as_name(value).casefold()]
    except KeyError:
        raise ValueError(f'"{value}" is neither true nor false.') from None


def as_amount(value: Any) -> float | None:
    """A number from 0 up; None for no limit."""
    if as_name(value).casefold() in ("none", "inf", "unlimited"):
        return None
    try:
        number = float(value)
    except (TypeError, ValueError):
        number = math.nan
    if not 0 <= number <= 1e15:
        raise ValueError(f'"{value}" is not a number from 0 to 1e15. Type one such as 9.5.')
    return number


def as_detour(value: Any) -> float:
    if not 1 <= (factor := as_amount(value) or 0) <= MOST_DETOUR:
        raise ValueError(f'"{value}" is not a factor from 1 to {MOST_DETOUR}. Type one such as 1.3.')
    return factor


def as_rate(value: Any) -> float | None:
    """A share, such as 0.08 or 8%."""
    is_percent = as_name(value).endswith("%")
    rate = as_amount(as_name(value).removesuffix("%") if is_percent else value)
    if rate is not None and rate > 1 and not is_percent:
        raise ValueError(
            f"{rate:g} may be {rate:g}% or {rate:.0%}. Type it as {rate / 100:g}, or with the percent sign."
        )
    return rate and rate / 100 if is_percent else rate


def as_scope(value: Any) -> str | None:
    """Of emission factors; None for none."""
    word = re.sub(r"[\s_-]+", " ", as_name(value).casefold())
    if word in (WITH_FUEL_SUPPLY, "well to wheel"):
        return WITH_FUEL_SUPPLY
    if word not in (DIRECT, "none", *YES_OR_NO):
        raise ValueError(f'"{value}" is not one of {DIRECT}, {WITH_FUEL_SUPPLY} and false.')
    return DIRECT if word == DIRECT or YES_OR_NO.get(word) else None


def as_distance_unit(value: Any) -> str | None:
    """None for km."""
    unit = words.word_of(as_name(value).casefold())
    if unit not in (words.KM, words.MILE):
        raise ValueError(f'"{value}" is neither km nor miles.')
    return MILES if unit == words.MILE else None


def as_period_length(value: Any) -> str | None:
    """None for all: the whole of a history is then one period."""
    if as_name(value).casefold() == WHOLE_HISTORY:
        return None
    unit = words.word_of(as_name(value).casefold())
    if unit is None or unit.name not in PERIOD_LENGTHS:
        raise ValueError(f'"{value}" is not one of {", ".join(PERIOD_LENGTHS)}, {WHOLE_HISTORY}.')
    return unit.name


def as_date_order(value: Any) -> str:
    """From "day first", "dmy" or "dd/mm/yyyy"."""
    if (first := as_name(value).casefold()[:1]) not in DATE_ORDERS:
        raise ValueError(f'"{value}" is not one of {", ".join(DATE_ORDERS.values())}.')
    return DATE_ORDERS[first]


PER_KM = ("cost_per_km", "pollution_per_km")  # for all lanes that have no such rate of their own
IN_KM = [f"{stage.name}_{what}" for stage in STAGES for what in (*PER_KM, "max_km")]
KNOWN: dict[str, Callable[[Any], Any]] = {
    "pollution_limit": as_amount,
    "integer_flows": as_truth,
    **dict.fromkeys((*IN_KM, *PER_KM), as_amount),
    **dict.fromkeys(UNITS, as_name),
    "distance_unit": as_distance_unit,
    "period_length": as_period_length,
    "date_order": as_date_order,
    "country": as_name,
    "coordinates_checked": as_truth,
    "detour_factor": as_detour,
    "discount_rate": as_rate,
    "holding_rate": as_rate,
    "emission_factors": as_scope,
}
# A name that resembles one of these is an error. Saved networks may have their own that resemble the others.
_GUARDED = ("pollution_limit", "integer_flows", *IN_KM)
_COUNTED = {"": WEIGHT, "supply_": MATERIAL, "transport_": QUANTITY, "delivery_": QUANTITY}
DIMENSIONS = {
    "pollution_limit": amount(POLLUTION, QUANTITY),
    **{f"{stage}cost_per_km": amount(MONEY, goods, DISTANCE) for stage, goods in _COUNTED.items()},
    **{f"{stage}pollution_per_km": amount(POLLUTION, goods, DISTANCE) for stage, goods in _COUNTED.items()},
    **{f"{stage.name}_max_km": amount(DISTANCE) for stage in STAGES},
    **dict.fromkeys(("discount_rate", "holding_rate"), amount(SHARE)),
    # Those of the bundled formulations.
    **dict.fromkeys(("carbon_price", "buy_price", "sell_price"), amount(MONEY, POLLUTION)),
    **dict.fromkeys(("emissions_cap", "allowance"), amount(POLLUTION, PERIOD)),
    **dict.fromkeys(("service_share", "service_level", "customer_level"), amount(SHARE)),
    "unmet_penalty": amount(MONEY, QUANTITY),
    "service_km": amount(DISTANCE),
}
OVER_ALL_PERIODS = ("emissions_cap", "allowance")
_SYNONYMS = {
    "default_country": "country",
    "date_format": "date_order",
    **dict.fromkeys(("co2_limit", "emissions_limit", "emission_limit"), "pollution_limit"),
    **dict.fromkeys(("co2_price", "co2_cost", "carbon_tax", "carbon_cost", "co2cost"), "carbon_price"),
    **dict.fromkeys(("maxco2emissions", "max_co2_emissions"), "emissions_cap"),
    **dict.fromkeys(("inventorycarryingcostpercentage", "inventory_carrying_cost_percentage"), "holding_rate"),
}


def setting_name(typed: str) -> str:
    """A rate or a reach in miles is the one in km, once it is converted."""
    name = re.sub(r"[\s_-]+", "_", re.sub(r"\s*[(\[].*", "", typed).strip().casefold())
    in_km = re.sub(r"_miles?$", "_km", name)
    return in_km if in_km in DIMENSIONS else _SYNONYMS.get(name, name)


def clean_settings(raw: Mapping[str, Any], rows: Mapping[str, Any], problems: Problems) -> dict[str, Any]:
    """Typed values by name. `rows` places the settings that came from the table."""
    settings = {}
    for name, value in raw.items():
        place = (rows[name], "value") if name in rows else ()
        source = "settings" if name in rows else "setting"
        if name not in KNOWN and (meant := closest(name, _GUARDED, 0.85)):
            problems.add(source, f'unknown setting "{name}". Did you mean "{meant}"?', rows.get(name))
        elif as_name(value) != "":
            try:
                settings[name] = KNOWN[name](value) if name in KNOWN else value
            except ValueError as error:
                problems.add(source, f"{name}: {error}", *place)
    return {name: value for name, value in settings.items() if value is not None}
