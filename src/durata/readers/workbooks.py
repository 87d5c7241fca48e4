"""The cells of .xlsx and .xls workbooks, as the user sees them."""

import io
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import IO, Any

from durata.core.errors import DurataError
from durata.readers.cells import Cell
from durata.readers.files import BLOCK_BYTES, InputFile, check_unpacked
from durata.readers.frame import as_cell
from durata.readers.libraries import parsing

MAX_SHEET_ROWS = 1_048_576
# Shared strings and styles are held in memory whole, unlike the sheets.
MAX_WORKBOOK_PART = 2**29
ENCRYPTED = "EncryptedPackage".encode("utf-16-le")
MERGED = re.compile(rb'mergeCell ref="([A-Z]+\d+:[A-Z]+\d+)"')
HIDDEN_ROW = re.compile(rb'row r="(\d+)"[^>]* hidden="(?:1|true)"')
NO_RESULT = re.compile(
    rb'<c r="([A-Z]+\d+)"(?![^>]*t="str")[^>]*><f[^>]*>(?:[^<]*</f>)?(?:<v ?/>|<v></v>)?</c>'
)


@dataclass
class Extras:
    """What a sheet says beside its values. Rows count from 1 and columns from 0."""

    merged: dict[tuple[int, int], int] = field(default_factory=dict)  # top cell → last row
    hidden: set[int] = field(default_factory=set)
    uncalculated: dict[tuple[int, int], str] = field(default_factory=dict)  # cell → its name


class NewWorkbook:
    format = "Excel workbook"

    def __init__(self, stream: IO[bytes], name: str) -> None:
        import openpyxl

        with zipfile.ZipFile(stream) as archive:
            parts = archive.infolist()
        check_unpacked(name, sum(p.file_size for p in parts), sum(p.compress_size for p in parts))
        if any(p.file_size > MAX_WORKBOOK_PART and "sheets/" not in p.filename for p in parts):
            raise DurataError(f"{name} is too large to read as a workbook. Save the sheet as CSV.")
        self._book = openpyxl.load_workbook(
            stream, read_only=True, data_only=True, keep_links=False
        )
        self.is_visible = {s.title: s.sheet_state == "visible" for s in self._book.worksheets}

    def rows(self, title: str) -> Iterator[list[Cell]]:
        sheet = self._book[title]
        sheet.reset_dimensions()  # Some programs state a wrong size, which would hide rows.
        for number, values in enumerate(sheet.iter_rows(values_only=True)):
            if number == MAX_SHEET_ROWS:
                raise ValueError("more rows than a sheet can have")
            yield [as_cell(value) for value in values]

    def extras(self, title: str) -> Extras:
        # openpyxl reports these only when it holds the whole workbook in memory.
        from openpyxl.utils.cell import coordinate_to_tuple, range_boundaries

        extras, text = Extras(), b""
        with self._book[title]._get_source() as stream:
            while block := stream.read(BLOCK_BYTES):
                text = text[-10_000:] + block
                for cells in MERGED.findall(text):
                    left, top, _, bottom = range_boundaries(cells.decode())
                    extras.merged[top, left - 1] = bottom
                extras.hidden.update(map(int, HIDDEN_ROW.findall(text)))
                for cell in map(bytes.decode, NO_RESULT.findall(text)):
                    row, column = coordinate_to_tuple(cell)
                    extras.uncalculated[row, column - 1] = cell
        return extras


class OldWorkbook:
    format = "Excel 97–2003 workbook"

    def __init__(self, stream: IO[bytes], name: str) -> None:
        import xlrd

        data = stream.read(MAX_WORKBOOK_PART)
        if ENCRYPTED in data:
            raise DurataError(f"{name} is protected by a password. Save a copy without one.")
        self._book = xlrd.open_workbook(
            file_contents=data, formatting_info=True, ragged_rows=True, logfile=io.StringIO()
        )
        self.is_visible = {sheet.name: not sheet.visibility for sheet in self._book.sheets()}

    def rows(self, title: str) -> Iterator[list[Cell]]:
        for row in self._book.sheet_by_name(title).get_rows():
            yield [self._cell(cell) for cell in row]

    def _cell(self, cell: Any) -> Cell:
        import xlrd

        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code[cell.value]
        if cell.ctype == xlrd.XL_CELL_DATE:
            return as_cell(xlrd.xldate_as_datetime(cell.value, self._book.datemode))
        return as_cell(cell.value)

    def extras(self, title: str) -> Extras:
        sheet = self._book.sheet_by_name(title)
        return Extras(
            {(top + 1, left): bottom for top, bottom, left, _ in sheet.merged_cells},
            {row + 1 for row, info in sheet.rowinfo_map.items() if info.hidden},
        )


@contextmanager
def workbook(file: InputFile, is_old: bool) -> Iterator[NewWorkbook | OldWorkbook]:
    with file.on_disk() as path, path.open("rb") as stream, parsing(file.name, "a workbook"):
        yield (OldWorkbook if is_old else NewWorkbook)(stream, file.name)
