"""The settings that the product knows. Any other is kept as typed, for a formulation to use."""

import math
import re
from collections.abc import Callable, Mapping
from typing import Any

from gscn_pyomo.errors import closest
from gscn_pyomo.network.names import as_name
from gscn_pyomo.network.problems import Problems
from gscn_pyomo.network.schema import STAGES, YES_OR_NO
from gscn_pyomo.network.units import SETTINGS as UNITS

DIRECT, WITH_FUEL_SUPPLY = "direct", "with fuel supply"
MOST_DETOUR = 10
FORMULATION = "formulation"  # the setting that names a bundled one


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


def as_scope(value: Any) -> str | None:
    """Of emission factors; None for none."""
    word = re.sub(r"[\s_-]+", " ", as_name(value).casefold())
    if word in (WITH_FUEL_SUPPLY, "well to wheel"):
        return WITH_FUEL_SUPPLY
    if word not in (DIRECT, "none", *YES_OR_NO):
        raise ValueError(f'"{value}" is not one of {DIRECT}, {WITH_FUEL_SUPPLY} and false.')
    return DIRECT if word == DIRECT or YES_OR_NO.get(word) else None


IN_KM = [f"{stage.name}_{what}" for stage in STAGES for what in ("cost_per_km", "pollution_per_km", "max_km")]
KNOWN: dict[str, Callable[[Any], Any]] = {
    "pollution_limit": as_amount,
    "integer_flows": as_truth,
    **dict.fromkeys(IN_KM, as_amount),
    **dict.fromkeys(UNITS, as_name),
    "detour_factor": as_detour,
    "emission_factors": as_scope,
}
# A name that resembles one of these is an error. Saved networks may have their own that resemble the others.
_GUARDED = ("pollution_limit", "integer_flows", *IN_KM)
MEASURES = {
    "pollution_limit": "pollution",
    **{f"{stage.name}_cost_per_km": "money" for stage in STAGES},
    **{f"{stage.name}_pollution_per_km": "pollution" for stage in STAGES},
}
_SYNONYMS = dict.fromkeys(("co2_limit", "emissions_limit", "emission_limit"), "pollution_limit")


def setting_name(typed: str) -> str:
    name = re.sub(r"[\s_-]+", "_", re.sub(r"\s*[(\[].*", "", typed).strip().casefold())
    return _SYNONYMS.get(name, name)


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
