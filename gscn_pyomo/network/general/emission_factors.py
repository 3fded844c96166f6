"""Published emission factors, for lanes that have a known mode and no pollution of their own."""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from gscn_pyomo.network.problems import Problems
from gscn_pyomo.network.settings import WITH_FUEL_SUPPLY
from gscn_pyomo.network.units.labels import MASSES, kilograms

SOURCE = "the UK government's 2025 conversion factors (DESNZ)"
USUAL_UNIT = "kg CO2e"


class Vehicle(NamedTuple):
    """In g CO2e for a tonne-km."""

    name: str
    direct: float
    with_fuel_supply: float
    modes: tuple[str, ...]


VEHICLES = (
    Vehicle("van", 631.30, 782.25, ("vans", "lcv")),
    Vehicle("lorry, all HGVs", 101.63, 125.22, ("road", "road freight", "lorry", "lorries", "truck", "trucks", "hgv")),
    Vehicle("articulated lorry", 78.00, 96.23, ("articulated", "articulated truck", "artic", "semi trailer")),
    Vehicle("rail", 27.79, 34.70, ("rail freight", "railway", "train", "freight train")),
    Vehicle("container ship", 16.12, 19.77, ("sea", "sea freight", "ship", "ocean", "ocean freight")),
    Vehicle("long-haul air", 899.39, 1034.55, ("air", "air freight", "plane")),
    Vehicle("short-haul air", 1278.35, 1483.50, ()),
)  # those of air are with radiative forcing
LONGEST_SHORT_HAUL = 3700  # km


class Factor(NamedTuple):
    mode: str  # as the lanes name it
    vehicle: str
    published: float  # g CO2e for a tonne-km
    pollution_per_km: float  # in the network's units


def _plain(mode: str) -> str:
    return re.sub(r"[\W_]+", "", mode.casefold())


_VEHICLE_OF = {_plain(mode): vehicle for vehicle in VEHICLES for mode in (vehicle.name, *vehicle.modes)}


def with_factors(lanes: pd.DataFrame, settings: dict[str, Any], problems: Problems) -> tuple[np.ndarray, list[Factor]]:
    """By lane: the pollution for a km, or NaN. Where `settings` name no unit of pollution, they gain one."""
    per_km, factors = np.full(len(lanes), np.nan), list[Factor]()
    if not settings.get("emission_factors"):
        return per_km, factors
    if "pollution_unit" not in settings:
        settings["pollution_unit"] = USUAL_UNIT
        problems.note("setting emission_factors", f"no pollution_unit is set, so all pollution is in {USUAL_UNIT}.")
    per_published, is_blank = _conversion(settings, problems), lanes["pollution"].isna().to_numpy()
    is_short = (lanes["km"] <= LONGEST_SHORT_HAUL).to_numpy()
    for mode in lanes["mode"][is_blank].unique():
        takes_it = is_blank & (lanes["mode"] == mode).to_numpy()
        if not (named := _VEHICLE_OF.get(_plain(mode))):
            which = f'"{mode}"' if mode else "a blank mode"
            cause = f"no factor is known for {which}. Give its pollution, or use road, rail, sea, air, van or artic."
            problems.doubt("lanes", cause, lanes.index[takes_it.argmax()], "mode")
            per_km[takes_it] = 0.0
            continue
        short_haul = _VEHICLE_OF["shorthaulair"] if _plain(mode) in map(_plain, _VEHICLE_OF["air"].modes) else named
        hauls = (
            {named: takes_it} if short_haul == named else {named: takes_it & ~is_short, short_haul: takes_it & is_short}
        )
        for vehicle, is_its in hauls.items():
            published = vehicle.with_fuel_supply if settings["emission_factors"] == WITH_FUEL_SUPPLY else vehicle.direct
            per_km[is_its] = published * per_published
            factors += [Factor(mode, vehicle.name, published, published * per_published)] * bool(is_its.any())
    return per_km, factors


def _conversion(settings: Mapping[str, Any], problems: Problems) -> float:
    """From grams for a tonne to units of pollution for a unit of weight."""
    sizes = {name: kilograms(settings.get(name, "")) or 0.0 for name in ("weight_unit", "pollution_unit")}
    for name in (name for name, size in sizes.items() if not size):
        typed = f'"{settings[name]}" is not one that they can be converted to' if name in settings else "none is set"
        problems.add(f"setting {name}", f"emission factors need it, and {typed}. Set it to {MASSES}.")
    problems.raise_if_any()
    return (sizes["weight_unit"] / 1000) * (0.001 / sizes["pollution_unit"])
