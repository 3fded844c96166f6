"""Every number is accounted for: what we do not read either cannot matter, or the user has said what it means.

The table `columns` says so, with one row for each header, file, sheet or setting.
"""

import csv
import io
import re
import unicodedata
from collections.abc import Collection, Iterable, Mapping

import pandas as pd

from gscn_pyomo.errors import did_you_mean
from gscn_pyomo.network.names import as_name, folded
from gscn_pyomo.network.problems import Problems
from gscn_pyomo.network.schema import COLUMNS, PERIOD, Table
from gscn_pyomo.network.units import words

IGNORE = "ignore"
_SUBJECTS = {
    "emissions": r"co2e?|carbon|emissions?|emitted|ghg|footprint|pollution|pollutants?|nox|so2",
    "money": r"costs?|prices?|fees?|(sur)?charges?|rents?|rental|lease|tariffs?|dut(y|ies)|tax(es)?|penalt(y|ies)|"
    r"revenues?|budget|expenses?|spend|capex|opex|investment|wages?|tolls?|discounts?|rebates?|subsid(y|ies)|grants?|"
    r"freight|margin|profit|overheads?|holding|handling|fixed|kosten|preis|co[uû]ts?|prix|cost[eo]s?|precio",
    "a limit": r"limits?|caps?|capacit(y|ies|[eé]|à)|capacidad|kapazität|max|maximum|min|minimum|quota|ceiling|moq|"
    r"allowance|threshold|least|most",
    "a quantity": r"quantit(y|ies)|qty|demand|supply|volumes?|weight|throughput|inventory|stock|amount|tonnage|output|"
    r"forecast|storage|yields?|usage|consumption|production|payload|shortage|unmet|returns|menge|bedarf|demanda",
}
_OF_A_LABEL = re.compile(r"id|code|no|nr|number|ref|cent(re|er)|name|date|rank|class|category|zone|score|rating|index")
_OF_TIME = re.compile(r"time|duration|minutes?|hours?|days?|temp|temperature")
# Columns of words that would change the design.
_OF_A_RULE = re.compile(
    rf"{'|'.join((PERIOD.name, *map(folded, PERIOD.synonyms)))}|(cost)?curve|option|singlesourc\w+|local"
)
_CAMEL_CASE = re.compile(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z0-9])(?=[A-Z][a-z]{2})|(?<=[a-z]{3})(?=\d)")


def words_in(text: str) -> list[str]:
    return re.findall(r"[^\W_]+", _CAMEL_CASE.sub(" ", unicodedata.normalize("NFKC", text)).casefold())


def subject_of(header: str, units: Iterable[str] = ()) -> str | None:
    """What a header over numbers speaks of, if that could change a design. `units` are those in its cells."""
    own = words_in(re.sub(r"[(\[].*?[)\]]", " ", header))
    if own and (_OF_A_LABEL.fullmatch(own[-1]) or any(map(_OF_TIME.fullmatch, own[-2:])) and "per" not in own):
        own = [word for word in own if re.fullmatch(r"costs?|capacity|demand", word) and _OF_TIME.fullmatch(own[-1])]
    else:
        own += [word for word in words_in(header) if word != "min"]  # in brackets, those are minutes
    for subject, pattern in _SUBJECTS.items():
        if any(re.fullmatch(pattern, word) for word in own):
            return subject
    in_brackets = re.findall(r"[(\[].*?[)\]]|[$€£¥]", header)
    long_words = [word for word in words_in(header) if len(word) > 1 and word != "unit"]
    named = [word for text in (*in_brackets, " ".join(long_words), *units) for word in words.read_unit(text).above]
    families = {word.family for word in named}
    if words.CURRENCY in families:
        return "money"
    return "a quantity" if families & {words.MASS, words.VOLUME, words.COUNT} else None


def column_subject(table: str, header: str, holds_numbers: bool, units: Iterable[str] = ()) -> str | None:
    if table == "settings":
        return None
    if _OF_A_RULE.fullmatch(folded(header)) and table != "periods":
        return "periods, options or sourcing"
    if not holds_numbers:
        return None
    is_rate = table.endswith("lanes") and re.fullmatch(r"(\w+ )?rates?( .*)?|load size", " ".join(words_in(header)))
    return subject_of(header, units) or ("money" if is_rate else None)


def settling_line(table: str, header: str, others: Collection[str] = (), means: str = IGNORE) -> str:
    """The sentence that gives the one line."""
    line = io.StringIO()
    csv.writer(line, lineterminator="").writerow([table, header, means])
    instead = f", or with {'one of ' * (len(others) > 1)}{', '.join(others)} in place of {means}" if others else ""
    return f"Settle it in a table called columns (table,header,means) with the line {line.getvalue()}{instead}."


def unused_column(table: Table, header: str, subject: str, found: Collection[str]) -> str:
    absent = [column.name for column in table.columns if column.dimension and column.name not in found]
    cause = f'"{header}" speaks of {subject}, but it is not read, and the result would leave it out.'
    return f"{cause} {settling_line(table.name, header, absent)}"


class Meanings:
    """The user's `columns` table. Its `table` is our name for a table, or that of a file or sheet."""

    def __init__(self, rows: pd.DataFrame | None, tables: Mapping[str, Table], problems: Problems) -> None:
        self._rows = []
        self._files: dict[str, str] = {}  # by table
        known = {column.name for table in tables.values() for column in table.columns}
        for row, *cells in () if rows is None else rows.reindex(columns=["table", "header", "means"]).itertuples():
            table, header, means = map(as_name, cells)
            name = "_".join(words_in(re.sub(r"[(\[].*", "", means)))
            choices = {IGNORE, *(known if header else tables)}
            if not table or not means:
                problems.add(COLUMNS.name, "each row needs a table, and what its header means.", row)
            elif name not in choices and folded(table) != "settings":
                hint = did_you_mean(name, choices, f"Write one of our names, or {IGNORE}.")
                problems.add(COLUMNS.name, f'nothing is called "{means}".{hint}', row, "means")
            else:
                unit = re.search(r"\s*[(\[].*|$", means)
                self._rows.append((folded(re.sub(r"(?i)\.(csv|tsv|txt)$", "", table)), header, name, unit and unit[0]))

    def of_file(self, stem: str) -> str | None:
        """The table that a file or sheet holds, or IGNORE."""
        return next((name for table, header, name, _ in self._rows if table == folded(stem) and not header), None)

    def holds(self, table: str, stem: str) -> None:
        self._files[table] = folded(stem)

    def of_headers(self, table: str) -> dict[str, str]:
        """By folded header: our name, with any unit that follows it, or IGNORE."""
        names = {folded(table), self._files.get(table)}
        return {folded(header): f"{name}{unit}" for file, header, name, unit in self._rows if file in names and header}

    def applied_to(self, table: Table) -> Table:
        return table._replace(stated=tuple(self.of_headers(table.name).items()))
