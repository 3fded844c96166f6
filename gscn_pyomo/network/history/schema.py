"""The table of shipments, and the names that exports give to its columns."""

import math

from gscn_pyomo.network.schema import FROM, LARGEST, MODE, NOUNS, PERIOD, PLACE, PRODUCT, Column, Table
from gscn_pyomo.network.units.dimensions import MONEY, QUANTITY, amount

CANCELLED, RETURN, NO_PLACE = "cancelled", "return", "no place"  # why a row is no flow
FLOW_KEYS = ["from", "to", "mode", "product", "period"]
_RECEIVERS = ("destination", "dest", "ship to", "consignee", "customer", *NOUNS["customer"])
_SENDERS = (*FROM[1:], "ship from", "shipped from")
_SITES = ("warehouse", *NOUNS["warehouse"], "site", "facility", "shipper", "plant")


def _of_the_receiver(column: Column) -> Column:
    words = (column.name, *column.synonyms, *column.other_names)
    named = tuple(f"{whose} {word}" for whose in (*_RECEIVERS, "to", "delivery", "shipping") for word in words)
    return column._replace(synonyms=(*column.synonyms, *named), is_rare=True)


def _rare(name: str, kind: str, *synonyms: str, others: tuple[str, ...] = ()) -> Column:
    blank = "" if kind == "text" else math.nan
    return Column(name, kind, False, blank, synonyms, other_names=others, is_rare=True)  # type: ignore[arg-type]


_DATED = ("order", "delivery", "invoice", "pickup", "posting", "transaction")
HISTORY = Table(
    "history",
    (
        Column("from", "name", True, "", _SENDERS, other_names=_SITES),
        Column("to", "name", False, "", _RECEIVERS),
        MODE._replace(other_names=("ship mode", "shipping mode", "ship method")),
        PRODUCT,
        PERIOD,
        _rare(
            "date",
            "text",
            *("ship date", "shipment date", "shipping date", "shipped date", "date shipped", "dispatch date"),
            others=("shipped", "shipped on", "timestamp", *(f"{event} date" for event in _DATED)),
        ),
        Column(
            "quantity",
            "number",
            True,
            math.nan,
            ("qty", "units", "quantity shipped", "shipped quantity", "qty shipped", "shipped qty", "units shipped"),
            lowest=-LARGEST,  # a return
            dimension=amount(QUANTITY),
            other_names=("weight", "shipment weight", "gross weight", "volume", "pounds", "lbs", "lb", "kg", "tonnes"),
        ),
        Column(
            "cost",
            "number",
            False,
            math.nan,
            ("freight", "freight cost", "paid", "freight paid", "transport cost", "shipping cost", "freight charge"),
            lowest=-LARGEST,
            dimension=amount(MONEY),
            other_names=("amount paid", "charge", "freight spend", "freight amount", "transportation cost"),
        ),
        _rare("status", "text", "order status", "line status", "shipment status"),
        _rare("type", "text", "order type", "line type", "shipment type", "transaction type"),
        _rare("cancelled", "yes or no", "canceled", "void"),
        _rare("returned", "yes or no", "return"),
        _rare("rows_summed", "number"),  # in a history that we saved
        *map(_of_the_receiver, PLACE),
    ),
    ("shipments", "shipment history", "order history", "order lines"),
)
