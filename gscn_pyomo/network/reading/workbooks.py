"""Opens a workbook, and gives each table's cells as a spreadsheet program shows them."""

import functools
import io
import posixpath
import re
import warnings
import zipfile
from collections.abc import Iterator
from pathlib import Path
from xml.etree import ElementTree

import openpyxl
from openpyxl.cell.read_only import ReadOnlyCell
from openpyxl.utils.cell import range_boundaries
from openpyxl.worksheet.worksheet import Worksheet

from gscn_pyomo.errors import InputError
from gscn_pyomo.network import limits
from gscn_pyomo.network.problems import Problems
from gscn_pyomo.network.reading.decoding import read_bytes
from gscn_pyomo.network.reading.grids import UNSAVED_FORMULA, Cell, Formatted, Grid, Row, within_limits
from gscn_pyomo.network.reading.sources import Opened, open_sources
from gscn_pyomo.network.units.words import is_only_a_unit, read_unit

_STRICT = b"purl.oclc.org/ooxml/spreadsheetml"
_SHOWN_TEXT = re.compile(r'\[\$([^\]-]+)|"([^"]*)"|\[.*?\]|[_*].|\\?([%€£¥₹])')
_FORMULA = re.compile(rb"<(\w+:)?f[ >/]")
_MERGED = re.compile(rb"""<(?:\w+:)?mergeCell\s[^>]*?ref=["']([A-Z]+\d+:[A-Z]+\d+)["']""")


def open_workbook(path: Path, problems: Problems) -> Opened:
    content = read_bytes(path)
    try:
        with warnings.catch_warnings(), zipfile.ZipFile(io.BytesIO(content)) as archive:
            warnings.filterwarnings("ignore", module="openpyxl")  # about styles and extensions, never values
            _check_size(archive, path.name)
            opened = _grids(content, archive, path.name, problems)
    except (InputError, Warning):
        raise
    except Exception as error:  # a damaged file can raise nearly anything in the parser
        raise InputError(
            f"{path.name}: it cannot be opened as a workbook ({error}). "
            "It may be empty, damaged or password-protected; save it again as .xlsx."
        ) from None
    if not opened.grids:
        hint = "`gscn init` writes a template."
        raise InputError(f"{path.name}: no sheet is named for a table, such as customers. {hint}")
    return opened


def _check_size(archive: zipfile.ZipFile, name: str) -> None:
    size = sum(member.file_size for member in archive.infolist())
    if size > limits.MOST_FILE_BYTES:
        raise InputError(f"{name}: it unpacks to {size:,} bytes, over the limit of {limits.MOST_FILE_BYTES:,}.")


def _grids(content: bytes, archive: zipfile.ZipFile, file: str, problems: Problems) -> Opened:
    saved = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
    typed = None
    book, parts = _sheet_parts(archive)
    if _STRICT in book:
        raise InputError(f"{file}: it is saved as Strict Open XML. Save it as a plain Excel Workbook (.xlsx).")
    never_calculated = b'fullCalcOnLoad="1"' in book
    titles = {f"{file}, sheet {sheet.title}": sheet.title for sheet in saved.worksheets}

    def read(source: str) -> Grid:
        nonlocal typed
        title = titles[source]
        markup = archive.read(parts[title])
        if has_formulas := bool(_FORMULA.search(markup)):
            typed = typed or openpyxl.load_workbook(io.BytesIO(content), read_only=True)
        formulas = typed[title] if typed and has_formulas else None
        rows = within_limits(_sheet_rows(saved[title], formulas, never_calculated), source)
        _fill_merged(rows, [area.decode() for area in _MERGED.findall(markup)], source)
        return Grid(rows, "")

    return open_sources(titles, read, problems)


def _sheet_parts(archive: zipfile.ZipFile) -> tuple[bytes, dict[str, str]]:
    """The workbook's own markup, and where each sheet's lies. openpyxl's quick reader does not give merged cells."""

    def targets(part: str) -> dict[str, tuple[str, str]]:
        folder, name = posixpath.split(part)
        links = ElementTree.fromstring(archive.read(posixpath.join(folder, "_rels", f"{name}.rels")))
        return {
            link.attrib["Id"]: (
                link.attrib["Type"],
                posixpath.normpath(posixpath.join("/", folder, link.attrib["Target"]))[1:],
            )
            for link in links
        }

    main = next(part for kind, part in targets("").values() if kind.endswith("/officeDocument"))
    book, links = archive.read(main), targets(main)
    parts = {}
    for sheet in ElementTree.fromstring(book).iterfind(".//{*}sheet"):
        link = next(value for key, value in sheet.items() if key.endswith("}id"))
        parts[sheet.attrib["name"]] = links[link][1]
    return book, parts


def _sheet_rows(saved: Worksheet, typed: Worksheet | None, never_calculated: bool) -> Iterator[Row]:
    saved.reset_dimensions()  # some programs write wrong ones
    if typed is None:
        yield from (list(map(_as_shown, cells)) for cells in saved.iter_rows())
        return
    typed.reset_dimensions()

    def value(cell: ReadOnlyCell, source: ReadOnlyCell) -> Cell:
        # Programs that cannot calculate save nothing, or a placeholder of 0.
        unsaved = (cell.value is None and cell.data_type not in ("s", "str")) or (never_calculated and cell.value == 0)
        return UNSAVED_FORMULA if source.data_type == "f" and unsaved else _as_shown(cell)

    for cells, sources in zip(saved.iter_rows(), typed.iter_rows(), strict=True):
        yield [value(cell, source) for cell, source in zip(cells, sources, strict=True)]


def _as_shown(cell: ReadOnlyCell) -> Cell:
    if type(cell.value) not in (int, float) or not (unit := _unit_shown(cell.number_format)):
        return cell.value
    return Formatted(float(f"{cell.value * 100:.15g}") if unit == "%" else cell.value, unit)


@functools.cache
def _unit_shown(number_format: str | None) -> str:
    """A plain $ is whatever currency the reader's Excel has, and a k only says how the number is rounded."""
    shown = " ".join(filter(None, map("".join, _SHOWN_TEXT.findall((number_format or "").split(";")[0])))).strip(" -")
    is_local = shown == "$" and "[$" not in (number_format or "")
    return shown if is_only_a_unit(shown) and read_unit(shown).scale == 1 and not is_local else ""


def _fill_merged(rows: list[Row], areas: list[str], source: str) -> None:
    """A merged area saves its value in its first cell only."""
    width, filled = max(map(len, rows), default=0), 0
    for area in areas:
        left, top, right, bottom = range_boundaries(area)
        right, bottom = min(right, width), min(bottom, len(rows))
        if top > len(rows) or left > len(rows[top - 1]):
            continue
        filled += right * (bottom - top + 1)
        if filled > limits.MOST_CELLS:
            raise InputError(f"{source}: its merged cells are over the limit of {limits.MOST_CELLS:,} cells.")
        value = rows[top - 1][left - 1]
        for number in range(top - 1, bottom):
            row = [*rows[number], *[None] * (right - len(rows[number]))]
            row[left - 1 : right] = [value] * (right - left + 1)
            rows[number] = row
