"""Every table as a sheet of one Excel file: numbers as numbers, and all else as text."""

import io
import re
import zipfile
from collections.abc import Iterator, Sequence
from datetime import datetime
from functools import lru_cache
from typing import Any

from openpyxl import Workbook
from openpyxl.styles import Alignment, Font
from openpyxl.utils import get_column_letter
from openpyxl.worksheet.hyperlink import Hyperlink
from openpyxl.writer.excel import ExcelWriter

from durata.core.exhibits import Table
from durata.report.office import repacked
from durata.report.table_formats import full_caption, one_line

LONGEST_SHEET_NAME, WIDEST_COLUMN = 31, 60
# Excel wants a date, and the real one would change the bytes.
NO_DATE = datetime(1980, 1, 1)

_NUMBER = r"[−-]?\d[\d,]*(?:\.\d+)?(?:e[−+-]?\d+)?%?"
_LIMIT = rf"{_NUMBER}|−?∞"
_LIMITS = rf"(?:({_LIMIT}) to ({_LIMIT})|({_LIMIT}) or more|({_LIMIT}) or less)"
_WITH_LIMITS = re.compile(rf"(?:(\S+) \()?{_LIMITS}\)?")
_WITH_ERROR = re.compile(rf"({_NUMBER}) \(({_NUMBER})\)")
_LONE = re.compile(rf"{_NUMBER}|\({_NUMBER}\)")
_BOLD, _RIGHT = Font(name="Calibri", size=11, bold=True), Alignment(horizontal="right")


def workbook(title: str, tables: Sequence[Table]) -> bytes:
    book, names = Workbook(), _sheet_names([table.key for table in tables])
    rows = tuple((name, table.title, table.key) for name, table in zip(names, tables, strict=True))
    contents = Table(
        key="",
        title=title,
        caption="Numbers are rounded as in the report; tables/estimates.csv has them in full.",
        columns=("Sheet", "Table", "Also in the folder tables, as"),
        rows=rows,
        label_columns=3,
        synthetic=any(table.synthetic for table in tables),
    )
    book.active.title = "Contents"
    _fill(book.active, contents)
    for row, (name, table) in enumerate(zip(names, tables, strict=True), start=2):
        book.active.cell(row, 1).hyperlink = Hyperlink("", location=f"'{name}'!A1")
        book.active.cell(row, 1).style = "Hyperlink"
        _fill(book.create_sheet(name), table)
    book.properties.creator, book.properties.title = "durata", one_line(title)
    book.properties.created = book.properties.modified = NO_DATE
    stream = io.BytesIO()
    ExcelWriter(book, zipfile.ZipFile(stream, "w")).save()
    return repacked(stream)


def _sheet_names(keys: Sequence[str]) -> list[str]:
    """A key is safe as it is. A long one loses its middle, and gains its position."""
    names = []
    for position, key in enumerate(keys, start=1):
        if len(key) > LONGEST_SHEET_NAME:
            end = f"~{position}-{key.rpartition('-')[2][-22:]}"
            key = key[: LONGEST_SHEET_NAME - len(end)] + end
        names.append(key)
    return names


def _fill(sheet: Any, table: Table) -> None:
    for column, (header, cells, is_label) in enumerate(_columns(table), start=1):
        top = _text(sheet.cell(1, column), header)
        top.font = _BOLD
        top.alignment = Alignment("left" if is_label else "right", "bottom", wrap_text=True)
        for row, text in enumerate(cells, start=2):
            if not text:
                continue
            if not is_label and _LONE.fullmatch(text):
                value, shape = _number(text)
                sheet.cell(row, column, value).number_format = shape
            elif is_label or len(text) > 9:
                _text(sheet.cell(row, column), text)
            else:
                _text(sheet.cell(row, column), text).alignment = _RIGHT
        widest = max(*map(len, cells), min(len(header), 16), 6)
        sheet.column_dimensions[get_column_letter(column)].width = min(widest, WIDEST_COLUMN) + 3
    for row in table.headings:
        sheet.cell(row + 2, 1).font = _BOLD
    _text(sheet.cell(len(table.rows) + 3, 1), full_caption(table))
    sheet.freeze_panes = "A2"


def _columns(table: Table) -> Iterator[tuple[str, Sequence[str], bool]]:
    """Each column's header and cells, and whether it holds names. Limits get their own."""
    for index, header in enumerate(table.columns):
        cells, is_label = [row[index] for row in table.rows], index < table.label_columns
        found = [] if is_label else [_WITH_LIMITS.fullmatch(cell) for cell in cells]
        pairs = [] if is_label else [_WITH_ERROR.fullmatch(cell) for cell in cells]
        if any(pairs):
            yield header, [m[1] if m else c for m, c in zip(pairs, cells, strict=True)], False
            yield f"{header}, in brackets", [m[2] if m else "" for m in pairs], False
            continue
        if not any(found):
            yield header, cells, is_label
            continue
        rest = [(m[1] or "") if m else cell for m, cell in zip(found, cells, strict=True)]
        lower = [(m and (m[2] or m[4])) or "" for m in found]
        upper = [(m and (m[3] or m[5])) or "" for m in found]
        header = header.removesuffix(" (95% interval)")
        if any(m and m[1] for m in found):
            yield header, rest, False
        else:
            lower = [limit or other for limit, other in zip(lower, rest, strict=True)]
        yield f"{header}, lower", lower, False
        yield f"{header}, upper", upper, False


def _text(cell: Any, text: str) -> Any:
    # Excel reads _x0041_ as the letter A, unless its underscore is escaped.
    cell.value = re.sub(r"_(?=x[0-9A-Fa-f]{4}_)", "_x005F_", one_line(text))
    if cell.data_type != "s":
        cell.data_type, cell.quotePrefix = "s", True
    return cell


@lru_cache(maxsize=2**14)
def _number(text: str) -> tuple[float, str]:
    """Its value, and the format that shows it as the report does, with any brackets."""
    digits = text.strip("()%").replace(",", "").replace("−", "-")
    decimals = len(digits.partition("e")[0].partition(".")[2])
    shape = ("#,##0" if "," in text else "0") + ("." + "0" * decimals) * bool(decimals)
    shape += "E+00" * ("e" in text) + "%" * ("%" in text)
    value = round(float(digits) / 100, decimals + 2) if "%" in text else float(digits)
    return value, rf"\({shape}\)" if text.startswith("(") else shape
