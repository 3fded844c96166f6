"""All that a page shows, and the file around it. Every page is one file, with its libraries inside it."""

import base64
import datetime
import gzip
import json
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from markupsafe import Markup

from gscn_pyomo.errors import printable
from gscn_pyomo.network.data import Network
from gscn_pyomo.report import opening
from gscn_pyomo.report.changes import Changes, Design
from gscn_pyomo.report.figures import land
from gscn_pyomo.report.pages.designs import Content
from gscn_pyomo.report.pages.slots import Slot, Table, asset, slot, template
from gscn_pyomo.report.solution_json import plain

MOST_FOR_ALL_PAIRS = 40  # designs; of more, only a pair with one of the first two or of neighbours is put into words
GEONAMES = "Towns and postcodes from GeoNames (geonames.org), CC BY 4.0."
SLOTS = ("lead", "comparison", "cards", "body")


@dataclass(eq=False)
class Entry:
    """One design of a page."""

    name: str
    design: Design
    content: Content
    subject: str = ""  # as a sentence about it starts; by default, its name
    as_other: str = ""  # what it is, for a design that is compared with it
    edits: str = ""  # what its case changes
    notes: Sequence[str] = ()  # that stand in each comparison with it
    _packed: str = field(default="", init=False)

    @property
    def has_cost(self) -> bool:
        return self.design.get("cost") is not None


def packed(content: Any) -> str:
    """JSON, as gzip in base 64: plain, the flows of a large network would double the page."""
    return base64.b64encode(gzip.compress(json.dumps(content, separators=(",", ":")).encode(), 4, mtime=0)).decode()


def _comparison(entry: Entry, other: Entry) -> Slot:
    changes, against = Changes(other.design, entry.design), other.as_other or f'Against "{other.name}".'
    words = opening.opening(changes, entry.subject or f'"{entry.name}"', against, [*other.notes, *entry.notes])
    return slot(opening=words) | {"more": slot([opening.cost_by_part(changes)])}


def _moved_customers() -> Slot:
    """The page finds its rows itself: those of every pair of designs would be most of the file."""
    stand_in = pd.DataFrame({"customer": [""], "old_source": "", "new_source": "", "quantity": np.nan})
    return slot([Table(opening.MOVED, stand_in, "Those whose largest source changes, over all products and periods.")])


class Atlas:
    """The ground that a page's designs share."""

    def __init__(self, entries: Sequence[Entry]) -> None:
        sites = [plan["sites"] for entry in entries if (plan := entry.content.get("plan"))]
        latitude, longitude, x, y = (_known(sites, axis) for axis in ("latitude", "longitude", "x", "y"))
        self._is_flat, self.content = len(latitude) < 2, None
        if not self._is_flat:
            self._first = land.westmost(longitude)
            view = land.fitted(land.easting(longitude, self._first), land.northing(latitude))
            lines = {"land": land.land(view), "states": land.state_lines(view)}
            self.content = packed(
                plain({"view": view._asdict(), **{name: each.round(3).T for name, each in lines.items()}})
            )
        elif len(x) > 1:
            self.content = packed(plain({"view": land.fitted(x, y)._asdict()}))

    def pack(self, entry: Entry) -> str:
        content, plan = entry.content, entry.content.get("plan")
        if not entry._packed and plan and not self._is_flat:
            sites = dict(plan["sites"])
            latitude, longitude = (np.array(sites.pop(axis), float) for axis in ("latitude", "longitude"))
            on_map = {"x": land.easting(longitude, self._first).round(4), "y": land.northing(latitude).round(4)}
            content = content | {"plan": plan | {"sites": sites | plain(on_map)}}
        entry._packed = entry._packed or packed(content)
        return entry._packed


def _known(sites: list[dict[str, Any]], axis: str) -> np.ndarray:
    numbers = np.array([cell for each in sites for cell in each.get(axis, ())], float)
    return numbers[~np.isnan(numbers)]


class Book:
    """`shown` is the entry that a reader sees first, and `against` the one that it is compared with.

    Any other that the reader turns to is compared with `usual`, until the reader chooses.
    """

    def __init__(
        self,
        entries: Sequence[Entry] = (),
        shown: int = 0,
        against: int | None = None,
        overview: Slot | None = None,
        atlas: Atlas | None = None,
        usual: int | None = None,
    ) -> None:
        self.entries, self.overview, self.atlas = entries, overview or slot(), atlas or Atlas(entries)
        self.shown, self.against, self.usual = shown, against, against if usual is None else usual
        compared = [number for number, entry in enumerate(entries) if entry.has_cost]
        self._pairs = {
            f"{one} {other}": _comparison(entries[one], entries[other])
            for one in compared
            for other in compared
            if one != other and (len(compared) <= MOST_FOR_ALL_PAIRS or other < 2 or abs(one - other) == 1)
        }

    def first_slots(self) -> dict[str, Markup]:
        """They are in the file as markup too, for whatever runs no scripts."""
        slots = {"overview": self.overview, "comparison": self._pairs.get(f"{self.shown} {self.against}")}
        slots |= self.entries[self.shown].content if self.entries else {}
        return {name: Markup(each["html"] if (each := slots.get(name)) else "") for name in ("overview", *SLOTS)}

    def as_json(self) -> dict[str, Any]:
        return {
            "entries": [
                {"name": printable(each.name), "packed": self.atlas.pack(each), "hasDesign": "cards" in each.content}
                for each in self.entries
            ],
            "shown": self.shown,
            "against": self.against,
            "usual": self.usual,
            "shared": packed({"overview": self.overview, "pairs": self._pairs, "moved": _moved_customers()}),
            "atlas": self.atlas.content,
        }


def credits_for(network: Network | None) -> str:
    tables = network.tables().values() if network else ()
    columns = {name for table in tables for name in ("city", "postcode") if name in table and table[name].any()}
    return GEONAMES if columns else ""


def page(
    title: str, book: Book, name: str = "", credits: str = "", leads_with_overview: bool = False, is_live: bool = False
) -> str:
    """`name` is the network's."""
    from plotly.offline import get_plotlyjs

    periods = max((entry.design.periods for entry in book.entries), key=len, default=[])
    about = [f"Network: {name}" if name else "", opening.horizon(periods), f"made on {datetime.date.today()}"]
    return template("page.html.j2").render(
        title=title,
        name=name,
        credits=credits,
        leads_with_overview=leads_with_overview,
        is_live=is_live,
        about=" · ".join(filter(None, about)),
        slots=book.first_slots(),
        book=book.as_json(),
        plotly=Markup(get_plotlyjs()),
        asset=asset,
    )
