"""Which columns a title or a footnote speaks for, as in "Demand in tonnes, costs in $000s"."""

import re
from collections.abc import Iterator, Mapping, Sequence

from gscn_pyomo.network.schema import Column
from gscn_pyomo.network.units import words
from gscn_pyomo.network.units.dimensions import DISTANCE, GOODS, MONEY, PERIOD, POLLUTION
from gscn_pyomo.network.units.words import read_unit

_SUBJECTS = {
    (MONEY,): r"costs?|prices?|rates?|money|monetary|freight|fees?|rents?",
    (POLLUTION,): r"co[2₂]e?|emissions?|pollution|carbon|ghg",
    GOODS: r"demands?|capacit(y|ies)|quantit(y|ies)|volumes?|weights?|throughputs?|supply",
    (DISTANCE,): r"distances?",
}
_CLAUSES = re.compile(r"[;|]|,(?!\d)|\.(?= [A-Z])|\band\b")
_SAYS_IN = re.compile(r"(?i)\b(in|per|units?|currency)\b|[(\[/:]")


def _subjects(clause: str) -> list[tuple[str, ...]]:
    return [measures for measures, pattern in _SUBJECTS.items() if re.search(rf"(?i)(?<![a-z])({pattern})\b", clause)]


def names_a_unit(clause: str) -> bool:
    """Titles are free text, so "Annual plan", "Plan K" and "Deliveries per region" name none."""
    unit = read_unit(clause)
    named = {word.family for word in unit.above + unit.below if word != words.PIECE and words.word_of(word.name)}
    named |= {word.family for word in unit.above + unit.below if word.family not in (words.COUNT, words.CONSIGNMENT)}
    if words.CURRENCY in named or unit.in_cents:
        return not re.search(r"(?<![\d,.'])[1-9]", re.sub(r"\b((19|20)\d\d|1[,. ]?000s?|per \d+)\b", "", clause))
    if not _subjects(clause):
        named.discard(words.TIME)
    is_said_of_something = bool(_SAYS_IN.search(clause) or _subjects(clause)) or words.is_only_a_unit(clause)
    return is_said_of_something and (bool(named) or words.names_a_scale(clause))


def clauses_of(title: str) -> Iterator[str]:
    """Those that name a unit. "Costs and rents in €" is one."""
    pending = ""
    for clause in _CLAUSES.split(title[:500]):
        pending = f"{pending} {clause}".strip()
        if names_a_unit(pending):
            yield pending
            pending = ""
        elif not _subjects(pending):
            pending = ""


def columns_meant(clause: str, columns: Sequence[Column], headers: Mapping[str, str]) -> list[Column]:
    """Those that it names, or else those of its subject, or else those that its unit can measure."""
    measured = [column for column in columns if column.dimension]
    spaced = " ".join(re.findall(r"[^\W_]+", clause.casefold()))

    def is_named(column: Column) -> bool:
        header = " ".join(re.findall(r"[^\W_]+", re.sub(r"[(\[].*", "", headers[column.name]).casefold()))
        names = {column.name.replace("_", " "), header} - {"cost", "rate", "price", "quantity", ""}
        return any(re.search(rf"\b{re.escape(name.removesuffix('y'))}", spaced) for name in names)

    named = [column for column in measured if is_named(column)]
    covered = {column.dimension.measure for column in named if column.dimension}
    unit, subjects = read_unit(clause), _subjects(clause)
    families = {word.family for word in unit.above} - {words.TIME}
    if not subjects and not named:
        in_money = words.CURRENCY in families or unit.in_cents
        subjects = (
            [(MONEY,)] if in_money else [(DISTANCE,)] if words.LENGTH in families else [GOODS] if families else []
        )
        subjects = subjects or [(MONEY, POLLUTION, *GOODS)]
    measures = {measure for subject in subjects if not covered & set(subject) for measure in subject}
    meant = named + [column for column in measured if column.dimension and column.dimension.measure in measures]
    is_only_time = not families and not unit.in_cents and not words.names_a_scale(clause)
    is_only_time &= all(word.family == words.TIME for word in unit.below)
    return [column for column in meant if column.dimension and (PERIOD in column.dimension.per or not is_only_time)]
