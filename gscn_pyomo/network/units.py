"""The units that the settings name. They label results; only published emission factors are converted by them."""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple

_KILOGRAMS = {
    **dict.fromkeys(("g", "gram", "gramme"), 0.001),
    **dict.fromkeys(("kg", "kilo", "kilogram", "kilogramme"), 1.0),
    **dict.fromkeys(("t", "tonne", "metric ton", "metric tonne"), 1e3),
    **dict.fromkeys(("kt", "kilotonne"), 1e6),
    **dict.fromkeys(("lb", "pound"), 0.45359237),
    **dict.fromkeys(("short ton", "us ton"), 907.18474),
    **dict.fromkeys(("long ton", "imperial ton"), 1016.0469088),
}
MASSES = "g, kg, t, lb, short ton or long ton"
_GAS = re.compile(r"\s*(of\s+)?co[2₂][\s-]*(eq?|equivalents?)?$", re.IGNORECASE)
SETTINGS = {"currency": "money", "quantity_unit": "quantity", "weight_unit": "weight", "pollution_unit": "pollution"}


class Units(NamedTuple):
    """As the user typed them; "" where none is set."""

    money: str = ""
    quantity: str = ""
    weight: str = ""
    pollution: str = ""

    @classmethod
    def named_in(cls, settings: Mapping[str, Any]) -> "Units":
        return cls(**{measure: str(settings.get(name) or "") for name, measure in SETTINGS.items()})

    def as_settings(self) -> dict[str, str]:
        return {name: getattr(self, measure) for name, measure in SETTINGS.items() if getattr(self, measure)}


def kilograms(unit: str) -> float | None:
    """In one of a unit such as "t" or "kg CO2e". None if it is no mass, or a bare "ton", which may be any of three."""
    word = _GAS.sub("", unit.strip().casefold()).strip(" .")
    return _KILOGRAMS.get(word) or _KILOGRAMS.get(word.removesuffix("s"))


def in_tonnes(unit: str) -> str:
    """For a mass, such as "t CO2e" for "kg CO2e"."""
    gas = _GAS.search(unit)
    return f"t {gas[0].strip()}" if gas else "t"
