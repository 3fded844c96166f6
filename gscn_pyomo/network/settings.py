"""The settings that the product knows. Any other is kept as typed, for a formulation to use."""

import math
import re
from collections.abc import Callable, Mapping
from typing import Any

from gscn_pyomo.errors import closest
from gscn_pyomo.network.names import as_name
from gscn_pyomo.network.problems import Problems
from gscn_pyomo.network.schema import STAGES, YES_OR_NO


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


IN_KM = [f"{stage.name}_{what}" for stage in STAGES for what in ("cost_per_km", "pollution_per_km", "max_km")]
KNOWN: dict[str, Callable[[Any], Any]] = {
    "pollution_limit": as_amount,
    "integer_flows": as_truth,
    **dict.fromkeys(IN_KM, as_amount),
}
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
        if name not in KNOWN and (meant := closest(name, KNOWN, 0.85)):
            problems.add(source, f'unknown setting "{name}". Did you mean "{meant}"?', rows.get(name))
        elif as_name(value) != "":
            try:
                settings[name] = KNOWN[name](value) if name in KNOWN else value
            except ValueError as error:
                problems.add(source, f"{name}: {error}", *place)
    return {name: value for name, value in settings.items() if value is not None}
