"""The units that a network's numbers are in, as its settings name them. They label the results."""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple

from gscn_pyomo.network.units import words
from gscn_pyomo.network.units.sizes import size_in

MILES = "miles"
MASSES = "g, kg, t, lb, cwt, short ton or long ton"
_GAS = re.compile(r"\s*(of\s+)?co[2₂][\s-]*(eq?|equivalents?)?$", re.IGNORECASE)
SETTINGS = {"currency": "money"} | {f"{each}_unit": each for each in ("quantity", "weight", "pollution", "distance")}


class Units(NamedTuple):
    """As the user typed them; "" where none is set."""

    money: str = ""
    quantity: str = ""
    weight: str = ""
    pollution: str = ""
    distance: str = ""  # miles, or else km

    @classmethod
    def named_in(cls, settings: Mapping[str, Any]) -> "Units":
        return cls(**{measure: str(settings.get(name) or "") for name, measure in SETTINGS.items()})

    @property
    def km_in_a_distance(self) -> float:
        return size_in(words.MILE.name, words.KM.name) if self.distance == MILES else 1.0

    def as_settings(self) -> dict[str, str]:
        return {name: getattr(self, measure) for name, measure in SETTINGS.items() if getattr(self, measure)}


def kilograms(unit: str) -> float | None:
    """In one of a unit such as "t" or "kg CO2e". None if it is no mass, or a bare "ton", which may be any of three."""
    named = words.read_unit(f"({unit})")
    mass = next((word for word in named.above if word.family == words.MASS and word != words.TON), None)
    return abs(named.scale) * size_in(mass.name, "kg") if mass else None


def in_tonnes(unit: str) -> str:
    """For a mass, such as "t CO2e" for "kg CO2e"."""
    gas = _GAS.search(unit)
    return f"t {gas[0].strip()}" if gas else "t"
