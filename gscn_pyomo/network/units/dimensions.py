"""What a column measures."""

from typing import NamedTuple

MONEY, POLLUTION, DISTANCE, SHARE, PERIOD = "money", "pollution", "distance", "share", "period"
QUANTITY = "quantity"  # of a product, or runs of a recipe
WEIGHT = "weight"  # what the sites and lanes of general tables count
MATERIAL = "material"  # in the article's tables, each has a unit of its own
GOODS = (QUANTITY, WEIGHT, MATERIAL)
TIMES, DURATION = "times", "duration"  # how often, and how long


class Dimension(NamedTuple):
    """So much of one measure, for one unit of each of the others."""

    measure: str
    per: tuple[str, ...] = ()
    is_for_a_load: bool = False  # or for a shipment, so that a unit may name one

    @property
    def per_goods(self) -> str | None:
        return next((measure for measure in self.per if measure in GOODS), None)

    def __str__(self) -> str:
        return " per ".join({QUANTITY: "unit"}.get(each, each) if n else each for n, each in enumerate(self.measures))

    @property
    def measures(self) -> tuple[str, ...]:
        return self.measure, *self.per


def amount(measure: str, *per: str) -> Dimension:
    return Dimension(measure, per)


def for_a_load(measure: str, *per: str) -> Dimension:
    return Dimension(measure, per, True)
