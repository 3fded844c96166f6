"""What each rule counts: positions among the sites, flows and runs of each period."""

import math
import re
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from gscn_pyomo.errors import did_you_mean
from gscn_pyomo.network.economics.targets import Targets
from gscn_pyomo.network.names import Declared, folded, unused_name
from gscn_pyomo.network.problems import Problems

TOTAL = "total"  # as a period: all together
ON_SITES = ("open", "investment")
_OF_LANES = ("from", "to", "mode", "within_km")
_SELECTORS = {
    "open": ("site",),
    "investment": ("site",),
    "runs": ("site", "product"),
    "flow": ("site", "product", *_OF_LANES),
    "pollution": ("site", "product", *_OF_LANES),
}
_NOUNS = {"open": "site that may open", "investment": "site", "runs": "production", "flow": "lane in use"}
Masks = dict[str, np.ndarray]  # by table, and then by its row


class Bound(NamedTuple):
    value: float
    is_share: bool

    @classmethod
    def of(cls, cell: Any) -> "Bound | None":
        if isinstance(cell, str):
            return cls(float(cell.removesuffix("%")) / 100, True)
        return None if math.isnan(cell) else cls(cell, False)


class Rule(NamedTuple):
    """For one member of its `each` in one period, or in TOTAL."""

    name: str
    member: str
    period: str
    measure: str
    at_least: Bound | None
    at_most: Bound | None
    penalty: float  # NaN if it must hold
    counted: Masks  # as positions
    whole: np.ndarray  # the flows that a share is of
    counts_all: bool  # it selects by no cell


def counted_sites(rules: pd.DataFrame, targets: Targets) -> set[str]:
    """Those that a rule counts by name or kind, and which it thereby makes decisions."""
    cells = rules["site"][rules["measure"] == "open"]
    named = [cell for cell in cells if targets.sites.grouping_of(cell) in ("site", "kind")]
    return {site for cell in named for site in targets.sites.names[targets.sites.meant_by(cell)]}


class RuleBook:
    def __init__(
        self, tables: Mapping[str, pd.DataFrame], yields: pd.DataFrame, targets: Targets, problems: Problems
    ) -> None:
        """`tables` are sites, lanes and production by period, and `yields` has what each recipe gives."""
        self._tables, self._yields, self._targets, self._problems = tables, yields, targets, problems

    def read(self, rules: pd.DataFrame) -> list[Rule]:
        found, taken = list[Rule](), dict[str, set[str]]()  # the names in use, by period
        for number, (label, cells) in enumerate(zip(rules.index, rules.to_dict("records"), strict=True), 1):
            row = {name: cell for name, cell in cells.items() if cell != "" and cell == cell}
            try:
                own = list(self._rules(row))
            except ValueError as error:
                self._problems.add("rules", error.args[0], label, *error.args[1:])
                continue
            periods, name = {rule.period for rule in own}, row.get("rule", f"rule {number}")
            name = unused_name(name, {each for period in periods for each in taken.get(period, ())})
            for period in periods:
                taken.setdefault(period, set()).add(name)
            found += [rule._replace(name=name) for rule in own]
        return found

    def _rules(self, row: dict[str, Any]) -> Iterator[Rule]:
        """Raises ValueError, with the cause and the column."""
        bounds = Bound.of(row.get("at_least", math.nan)), Bound.of(row.get("at_most", math.nan))
        _check(row, *bounds)
        if row["measure"] == "flow" and "site" in row:
            row["from"] = row.pop("site")
        if not any(mask.any() for mask in self._selected(_without(row, "within_km")).values()):
            cells = ", ".join(f'{name} "{row[name]}"' for name in _SELECTORS[row["measure"]] if name in row)
            noun = _NOUNS.get(row["measure"], "site, production or lane")
            raise ValueError(
                f"the rule selects nothing, as no {noun} has {cells or 'been given'}. Correct or remove it."
            )
        for member, own in self._members(row):
            counted = self._selected(own)
            is_share = any(bound and bound.is_share for bound in bounds)
            whole = self._on_lanes({name: own[name] for name in ("to", "product") if name in own}) if is_share else None
            for period in self._periods(row):
                yield Rule(
                    *("", member, period, row["measure"], *bounds, row.get("penalty", math.nan)),
                    counted={name: self._positions(name, mask, period) for name, mask in counted.items()},
                    whole=np.zeros(0, int) if whole is None else self._positions("lanes", whole, period),
                    counts_all=not own.keys() & {*_SELECTORS["flow"], "label"},
                )

    def _periods(self, row: dict[str, Any]) -> list[str]:
        cell, periods = row.get("period", ""), self._targets.periods
        return [TOTAL] if is_total(cell, periods.names) else periods.meant_by(cell)

    def _positions(self, name: str, mask: np.ndarray, period: str) -> np.ndarray:
        """Each table has its periods innermost."""
        positions, periods = np.flatnonzero(mask), self._targets.periods.names
        return positions[positions % len(periods) == periods.index(period)] if period in periods else positions

    def _sites(self, row: dict[str, Any], column: str, names: pd.Series) -> np.ndarray:
        sites = self._targets.sites
        meant = sites.meant_by(row.get(column, ""))
        if "label" in row and column == ("to" if row["measure"] == "flow" else "site"):
            meant = meant & sites.meant_by(row["label"])
        return np.ones(len(names), bool) if meant.all() else names.isin(sites.names[meant]).to_numpy()

    def _products(self, row: dict[str, Any]) -> np.ndarray:
        products, cell = self._targets.products, row.get("product", "")
        return products.names[products.meant_by(cell)] if not cell or products.grouping_of(cell) else np.array([cell])

    def _on_lanes(self, row: dict[str, Any]) -> np.ndarray:
        lanes, row = self._tables["lanes"], {"measure": "flow"} | row
        mask = self._sites(row, "from", lanes["from"]) & self._sites(row, "to", lanes["to"])
        mask = mask & lanes["product"].isin(self._products(row)).to_numpy()
        if "mode" in row:
            mask &= (lanes["mode"] == row["mode"]).to_numpy()
        if "within_km" in row:
            for origin, end in lanes.loc[mask & lanes["km"].isna().to_numpy(), ["from", "to"]][:1].to_numpy():
                raise ValueError(f'the distance from "{origin}" to "{end}" is unknown. Give it in lanes.', "within_km")
            mask &= lanes["km"].to_numpy() <= row["within_km"]
        return mask

    def _on_runs(self, row: dict[str, Any]) -> np.ndarray:
        runs, products = self._tables["production"], self._products(row)
        recipes = [*products, *self._yields["recipe"][self._yields["product"].isin(products)]]
        return self._sites(row, "site", runs["site"]) & (
            "product" not in row or runs["recipe"].isin(recipes).to_numpy()
        )

    def _selected(self, row: dict[str, Any]) -> Masks:
        measure, sites = row["measure"], self._tables["sites"]
        if measure in ON_SITES:
            return {"sites": self._sites(row, "site", sites["site"]) & sites["is_decision"].to_numpy()}
        if measure == "flow" or row.keys() & set(_OF_LANES):
            return {"lanes": self._on_lanes(row)}
        selected = {"production": self._on_runs(row)}
        if measure == "pollution" and "product" not in row:
            selected["sites"] = self._sites(row, "site", sites["site"])
        if measure == "pollution" and not row.keys() & {"site", "label"}:
            selected["lanes"] = self._on_lanes(row)
        return selected

    def _members(self, row: dict[str, Any]) -> Iterator[tuple[str, dict[str, Any]]]:
        """Each with the cells that select it."""
        members = [("", row)]
        for typed in re.split(r"\s*[,;+]\s*", row["each"]) if "each" in row else ():
            column = self._column_of_each(row, typed)
            members = [
                (" / ".join(filter(None, [member, name])), own | {column if ":" not in column else "label": name})
                for member, own in members
                for name in self._names_in(own, column)
            ]
        return iter(members)

    def _column_of_each(self, row: dict[str, Any], typed: str) -> str:
        columns = {name: name for name in (*_SELECTORS[row["measure"]], "period") if name != "within_km"}
        columns |= {label: f"{label}:" for label in self._targets.sites.labels if label not in columns}
        columns |= {"site": "from"} if row["measure"] == "flow" else {}
        if not (fitting := Declared(columns).matches(typed)):
            hint = did_you_mean(typed, columns, f"Name one of {', '.join(columns)}.")
            raise ValueError(f'a rule on {row["measure"]} cannot be made for each "{typed}".{hint}', "each")
        return columns[fitting[0]]

    def _names_in(self, row: dict[str, Any], column: str) -> list[str]:
        """A member counts even where nothing of it is near enough, or its least amount would not be asked for."""
        sites = self._targets.sites
        if column == "period":
            return [""]
        if column in ("from", "to", "site") and column in row and row["measure"] != "open":
            return sites.names[sites.meant_by(row[column])].tolist()
        is_on_lanes = column in _OF_LANES
        selected = (
            {"lanes": self._on_lanes(_without(row, "within_km"))}
            if is_on_lanes
            else self._selected(_without(row, "within_km"))
        )
        names: list[str] = []
        for name, mask in selected.items():
            table = self._tables[name][mask]
            if ":" in column and (key := "to" if name == "lanes" else "site") in table:
                names += sites.groupings[column][pd.Index(sites.names).get_indexer(table[key])].tolist()
            elif column == "product" and name == "production":
                made = self._yields["product"][self._yields["recipe"].isin(table["recipe"])]
                names += made[made.isin(self._products(row)) | ("product" not in row)].tolist()
            elif column in table:
                names += table[column].tolist()
        return list(filter(None, dict.fromkeys(names))) or [""]


def is_total(cell: str, periods: list[str]) -> bool:
    return folded(cell) == TOTAL and cell not in periods


def _without(row: dict[str, Any], column: str) -> dict[str, Any]:
    return {name: cell for name, cell in row.items() if name != column}


def _check(row: dict[str, Any], least: Bound | None, most: Bound | None) -> None:
    if "measure" not in row:
        raise ValueError(f"the measure is missing. Write one of {', '.join(_SELECTORS)}.", "measure")
    measure = row["measure"]
    for name in _SELECTORS["flow"]:
        if name in row and name not in _SELECTORS[measure]:
            raise ValueError(f"a rule on {measure} selects by {' and '.join(_SELECTORS[measure])} alone.", name)
    if "site" in row and row.keys() & ({"from"} if measure == "flow" else set(_OF_LANES)):
        raise ValueError("the rule selects both sites and lanes. Name the lanes' ends with from and to.", "site")
    if least is None and most is None:
        raise ValueError("the rule has no bound. Give an at_least or an at_most.", "at_most")
    for name, bound in (("at_least", least), ("at_most", most)):
        if bound and bound.is_share and (measure != "flow" or bound.value > 1):
            raise ValueError("a share is of a flow, and from 0% to 100%. Give an amount.", name)
    if least and most and least.is_share == most.is_share and least.value > most.value:
        raise ValueError("it is above at_most, so the rule could never hold.", "at_least")
