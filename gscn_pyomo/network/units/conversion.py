"""Chooses one unit for each measure, and gives the factor that brings each column into it.

A column that names no unit is in that of the settings, or else of the demand, or else the only one that is named.
"""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from gscn_pyomo.network.problems import Label, Problems
from gscn_pyomo.network.units import words
from gscn_pyomo.network.units.dimensions import (
    DISTANCE,
    GOODS,
    MATERIAL,
    MONEY,
    PERIOD,
    POLLUTION,
    QUANTITY,
    WEIGHT,
    Dimension,
)
from gscn_pyomo.network.units.labels import SETTINGS
from gscn_pyomo.network.units.mentions import OF, PER_GOODS, Mention, stated
from gscn_pyomo.network.units.sizes import size_in
from gscn_pyomo.network.units.words import Word, read_unit

_SETTING_OF = {measure: name for name, measure in SETTINGS.items()} | {PERIOD: "period_length"}
_ANCHORS = ("demand", "quantity", "weight", "per_product", "uses", "distance")  # columns that others are read by
_SHORTEST_FIRST = ("hour", "shift", "day", "week", "month", "quarter", "year")
_OF_NO_FIXED_SIZE = {
    words.TON: "A ton may be metric, short or long: write t, short ton or long ton.",
    **{
        Word(words.TIME, name): "The working days of a year are unknown: give both per year."
        for name in _SHORTEST_FIRST[:3]
    },
}
_NO_ROWS = np.zeros(0, int)  # of a setting that names a unit
_SCALE_WORDS = {1e2: "hundred", 1e3: "thousand", 1e5: "lakh", 1e6: "million", 1e7: "crore", 1e9: "billion"}


class Setup(NamedTuple):
    """What the choice of units depends on."""

    settings: Mapping[str, Any]
    ordered: Collection[str]  # the products that are in demand
    weights: Mapping[str, float]  # by product; empty if all weigh 1
    periods: int
    period_length: str | None  # as the periods' names show it


class Use(NamedTuple):
    """One slot of a mention."""

    mention: Mention
    slot: str

    @property
    def word(self) -> Word | None:
        return self.mention.stated.slots.get(self.slot)

    @property
    def measure(self) -> str:
        dimension = self.mention.dimension
        return {OF: dimension.measure, PER_GOODS: dimension.per_goods or ""}.get(self.slot, self.slot)


def _uses(mention: Mention) -> list[Use]:
    return [Use(mention, OF), *(Use(mention, PER_GOODS if each in GOODS else each) for each in mention.dimension.per)]


def _fits(one: Word, other: Word) -> bool:
    if one.family == other.family == words.CURRENCY:
        return bool(words.currencies_of(one) & words.currencies_of(other))
    has_size = one.family not in (words.COUNT, words.CONSIGNMENT) and not {one, other} & _OF_NO_FIXED_SIZE.keys()
    return one == other or (one.family == other.family and has_size)


class Conversion:
    def __init__(self, mentions: Sequence[Mention], setup: Setup, problems: Problems) -> None:
        self._setup, self._problems = setup, problems
        self._mentions = [mention for mention in mentions if self._fits_its_column(mention)]
        uses = [use for mention in self._mentions for use in _uses(mention)]
        # Where lanes count goods in a named unit, and there are no weights, all goods must be in that one.
        self._is_pooled = any(
            use.word and use.word != words.PIECE and use.measure in (WEIGHT, MATERIAL) and not self._product(use)
            for use in uses
        )
        self._has_two_clocks = self._cannot_tell_the_period(uses)
        self._uses: dict[str, list[Use]] = defaultdict(list)
        for use in uses:
            self._uses[self._group(use)].append(use)
        self._bases = {group: self._base(group) for group in self._uses}
        self._scales = self._kept_scales()
        self._check_weights()

    def _fits_its_column(self, mention: Mention) -> bool:
        if misfits := mention.stated.misfits:
            cause = f'"{mention.label}" names {misfits[0]}, but this is a column of {mention.dimension}.'
            mention.refuse(f"{cause} Convert the numbers, and name their unit.", self._problems)
        return not misfits

    def _cannot_tell_the_period(self, uses: list[Use]) -> bool:
        """A daily capacity beside a yearly rent, with a demand that names neither, is compared as it was typed."""
        named = [use for use in uses if use.measure == PERIOD and use.word]
        is_told = self._setting(PERIOD) or any(use.mention.column in _ANCHORS for use in named)
        return not is_told and any(use.word in _OF_NO_FIXED_SIZE for use in named)

    @staticmethod
    def _product(use: Use) -> str:
        return use.mention.goods[use.slot != OF]

    def _group(self, use: Use) -> str:
        """The uses that must be in one unit."""
        measure, product, setup = use.measure, self._product(use), self._setup
        if measure == MATERIAL:
            return MATERIAL if self._is_pooled or not product else f"{MATERIAL}:{product}"
        if measure == PERIOD and use.mention.dimension.measure == MONEY and self._has_two_clocks:
            return f"{PERIOD}:{MONEY}"
        if measure == WEIGHT:
            return WEIGHT if setup.weights or self._counts_pieces_of_one_weight() else QUANTITY
        if measure != QUANTITY or not product or (self._is_pooled and not setup.weights):
            return measure
        shares_a_unit = product in setup.ordered and (not setup.weights or len(setup.ordered) == 1)
        return QUANTITY if shares_a_unit else f"{QUANTITY}:{product}"

    def _counts_pieces_of_one_weight(self) -> bool:
        quantity, weight = (self._setting(measure) for measure in (QUANTITY, WEIGHT))
        return bool(quantity and weight and quantity.stated.slots[OF].family != weight.stated.slots[OF].family)

    def _setting(self, measure: str) -> Mention | None:
        """The setting that names the measure's unit, as if it were a column."""
        name = _SETTING_OF.get(measure, "")
        typed, source = str(self._setup.settings.get(name) or ""), Label(name)
        if measure == PERIOD and not typed:
            typed, source = self._setup.period_length or "", Label("as the periods' names show it")
        dimension = Dimension(QUANTITY, (PERIOD,)) if measure == PERIOD else Dimension(measure)
        unit = stated(read_unit(f"({typed})"), dimension)
        word = unit.slots.get(PERIOD if measure == PERIOD else OF)
        if not word and typed and measure in GOODS:
            word = Word(words.COUNT, typed.casefold().split()[-1].removesuffix("s"))
        if not word:
            return None
        return Mention("settings", "value", _NO_ROWS, source, typed, dimension, unit._replace(slots={OF: word}))

    def _leader(self, group: str, named: list[Use]) -> Use | None:
        """What sets the unit of the columns that name none."""
        measure, _, product = group.partition(":")
        setting = self._setting(measure) if not product or product in self._setup.ordered else None
        if group == QUANTITY and not self._setup.weights:
            setting = setting or self._setting(WEIGHT)
        if setting and (not product or all(use.word and _fits(use.word, setting.stated.slots[OF]) for use in named)):
            return Use(setting, OF)
        anchors = [use for use in named if use.mention.column in _ANCHORS and use.slot in (OF, PERIOD)]
        if group == PERIOD and len({use.word for use in named}) > 1:
            return None
        return min(anchors, key=lambda use: _ANCHORS.index(use.mention.column), default=None)

    def _named(self, group: str) -> list[Use]:
        """A rate "per unit" fits any unit, but for a weight that is not the unit's own."""
        uses = [use for use in self._uses[group] if use.word]
        if group == WEIGHT:
            return [use for use in uses if use.word != words.PIECE or "(" in use.mention.label]
        return [use for use in uses if use.word != words.PIECE or use.slot == OF]

    def _base(self, group: str) -> Word | None:
        named = self._named(group)
        leader = self._leader(group, named)
        if not named:
            return leader.word if leader else None
        if group == PERIOD and not leader:
            named.sort(key=lambda use: -_SHORTEST_FIRST.index(use.word.name if use.word else "year"))
        first = leader or named[0]
        assert first.word
        is_setting = first.mention.rows is _NO_ROWS
        for use in named:
            assert use.word
            is_any_unit = is_setting and group != WEIGHT and use.word == words.PIECE
            is_own_noun = words.PIECE in (use.word, first.word) and group != WEIGHT and _are_plain_nouns(use, first)
            if not _fits(use.word, first.word) and not is_any_unit and not is_own_noun:
                self._refuse_pair(use, first)
        if group == MONEY:
            self._check_currencies(named)
        elif not leader:
            self._check_unnamed(group, named)
        return first.word

    def _refuse_pair(self, use: Use, other: Use) -> None:
        assert use.word and other.word
        why = _OF_NO_FIXED_SIZE.get(use.word) or _OF_NO_FIXED_SIZE.get(other.word)
        if use.word.family == words.CURRENCY:
            why = "They are two currencies: give all in one."
        elif use.word.family != other.word.family or not why:
            why = f"Nothing says how much one {use.word.name} is in {other.word.name}: give both in one unit."
        cause = f'"{use.mention.label}" cannot be converted to the unit of {other.mention.place(self._problems)}.'
        use.mention.refuse(f"{cause} {why}", self._problems)

    def _check_currencies(self, named: list[Use]) -> None:
        """A $ fits both USD and CAD, which do not fit each other."""
        exact = [use for use in named if use.word and len(words.currencies_of(use.word)) == 1]
        for use in exact[1:]:
            if use.word and exact[0].word and not _fits(use.word, exact[0].word):
                self._refuse_pair(use, exact[0])

    def _check_unnamed(self, group: str, named: list[Use]) -> None:
        """With nothing to lead, the unit of a column that names none must be beyond doubt."""
        first, problems = named[0], self._problems
        assert first.word
        unnamed = next((use for use in self._uses[group] if not use.word), None)
        other = next(
            (use for use in named if use.word != first.word and use.word and _fits(use.word, first.word)), None
        )
        setting = _SETTING_OF.get(group.partition(":")[0])
        remedy = "Name its unit in the header" + (f", or give the setting {setting}" if setting else "")
        if first.word.family == words.CONSIGNMENT and all(use.slot != OF for use in named):
            demand = next((use.mention for use in self._uses[group] if use.mention.column in _ANCHORS), None)
            counted = f"each unit of {demand.place(problems)}" if demand else "each unit"
            cause = f'"{first.mention.label}" is for each {first.word.name}, but this column is for {counted}.'
            first.mention.refuse(f"{cause} Divide it by what one {first.word.name} holds.", problems)
        elif group == PERIOD and self._setup.periods > 1:
            cause = f'"{first.mention.label}" is for a {first.word.name}, but the length of a period is unknown.'
            first.mention.refuse(f"{cause} Set period_length to year, quarter, month or week.", problems)
        elif other and unnamed:
            both = f"{first.mention.place(problems)} and {other.mention.place(problems)}"
            unnamed.mention.refuse(f"it may be in the unit of either {both}. {remedy}.", problems)

    def _check_weights(self) -> None:
        """A product that is counted by its mass has no other weight."""
        weight, setup = self._bases.get(WEIGHT), self._setup
        if not weight or not setup.weights or weight.family != words.MASS:
            return
        weighing = next((use.mention for use in self._uses[WEIGHT] if use.mention.column == "weight"), None)
        for group, base in self._bases.items():
            if not group.startswith(QUANTITY) or not base or not _fits(base, weight) or not self._named(group):
                continue
            mention = self._named(group)[0].mention
            for product in [group.partition(":")[2]] if ":" in group else setup.ordered:
                typed = setup.weights.get(product)
                if (
                    typed
                    and weighing
                    and abs(typed * self.factor(weighing) / size_in(base.name, weight.name) - 1) > 1e-3
                ):
                    cause = f'"{mention.label}" counts {product} in {base.name}, but {weighing.place(self._problems)}'
                    mention.refuse(
                        f"{cause} says that it is counted in pieces. Give it for each piece.", self._problems
                    )

    # Scales. Where all columns of a kind share one, the numbers stay as typed, and the results are in that scale.

    @staticmethod
    def _kind(mention: Mention) -> str | None:
        dimension = mention.dimension
        if dimension.measure in GOODS:
            return None if dimension.per_goods else QUANTITY
        return dimension.measure if dimension.measure in (MONEY, POLLUTION) else None

    def _setting_scale(self, kind: str | None) -> float:
        typed = self._setup.settings.get(_SETTING_OF.get(kind or "", ""))
        return abs(read_unit(f"({typed})").scale) if typed else 1.0

    def _kept_scales(self) -> dict[str | None, float]:
        by_kind: dict[str | None, list[Mention]] = defaultdict(list)
        for mention in self._mentions:
            is_bare_limit = mention.table == "settings" and mention.stated.scale == 1 and not mention.dimension.per[1:]
            if not is_bare_limit or OF in mention.stated.slots:
                by_kind[self._kind(mention)].append(mention)
        shared = {kind: {each.stated.scale for each in members} for kind, members in by_kind.items() if kind}
        kept = {kind: min(scales) if len(scales) == 1 else 1.0 for kind, scales in shared.items()}
        # A rate that names its unit is for one, whatever demand is counted in. So is a plain one beside $000s.
        rates = [each.stated for each in self._mentions if self._kind(each) and each.dimension.per_goods]
        if any(rate.per_scale == 1 and (PER_GOODS in rate.slots or len(shared.get(MONEY, ())) > 1) for rate in rates):
            kept[QUANTITY] = 1.0
        for kind, scale in kept.items():
            if scale != 1 and self._setting_scale(kind) == 1:
                first = by_kind[kind][0]
                for_so_many = ", and rates are taken to be for that many units" if kind == QUANTITY else ""
                note = f'every column of {kind} has the scale of "{first.label}", so the results have it too'
                self._problems.note(first.table, f"{note}{for_so_many}.")
        in_settings = {kind: scale for kind in _SETTING_OF if (scale := self._setting_scale(kind)) != 1}
        return dict([*kept.items(), *in_settings.items()])

    def _scale_factor(self, mention: Mention) -> float:
        unit, kind = mention.stated, self._kind(mention)
        is_bare = unit.scale == 1 and OF not in unit.slots and unit.fraction == 1
        follows = is_bare and (
            self._setting_scale(kind) != 1 or (mention.table == "settings" and not mention.dimension.per[1:])
        )
        scale = 1.0 if follows else unit.scale / self._scales.get(kind, 1.0)
        is_explicit = kind and mention.dimension.per_goods and (unit.per_scale != 1 or PER_GOODS in unit.slots)
        return scale * unit.fraction / unit.per_scale * (self._scales.get(QUANTITY, 1.0) if is_explicit else 1.0)

    def factor(self, mention: Mention) -> float:
        if mention.stated.misfits:
            return 1.0
        factor = self._scale_factor(mention)
        if factor < 0:
            cause = f'"{mention.label}" may mean thousands, millions or metres. Write out which, or take the M away.'
            mention.refuse(cause, self._problems)
            return 1.0
        for use in _uses(mention):
            word, base = use.word or self._implied(use), self._target(use)
            if word and base and word.family != words.CURRENCY and _fits(word, base):
                factor *= size_in(word.name, base.name) ** (1 if use.slot == OF else -1)
        return factor

    def _implied(self, use: Use) -> Word | None:
        """The unit of a column that names none, where that may differ from the one that it is brought into."""
        setting = self._setting(WEIGHT) if use.measure == WEIGHT else None
        return setting.stated.slots[OF] if setting else self._bases[self._group(use)]

    def _target(self, use: Use) -> Word | None:
        """Distances are held in km, whatever the results are shown in."""
        return words.KM if use.measure == DISTANCE else self._bases[self._group(use)]

    def settings(self) -> dict[str, str]:
        """Those that name the units which the numbers are now in."""
        found, typed = {}, self._setup.settings
        for measure, name in _SETTING_OF.items():
            base, scale = self._bases.get(measure), self._scales.get(measure, 1.0)
            is_named = (
                base and base != words.PIECE and measure != PERIOD and (measure != DISTANCE or base == words.MILE)
            )
            label = typed.get(name) or (base.name if base and is_named else "")
            if label and scale != self._setting_scale(measure) and scale in _SCALE_WORDS:
                label = f"{_SCALE_WORDS[scale]} {label}"
            found[name] = label
        if typed.get("weight_unit") and found["quantity_unit"] and WEIGHT not in self._bases:
            found["weight_unit"] = found["quantity_unit"] if self._is_weighed() else found["weight_unit"]
        return {name: label for name, label in found.items() if label and label != typed.get(name)}

    def _is_weighed(self) -> bool:
        """Whether columns of weight were brought into the unit of quantity."""
        return any(use.measure == WEIGHT for use in self._uses.get(QUANTITY, ()))


def _are_plain_nouns(*uses: Use) -> bool:
    """A bicycle is a unit, but a pallet or a tonne is many."""
    return all(
        use.word == words.PIECE or (use.word and not words.word_of(use.word.name) and use.word.family == words.COUNT)
        for use in uses
    )
