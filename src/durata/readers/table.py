"""What CSV files and worksheets share: rows of cells under a header become columns."""

from abc import abstractmethod
from collections import deque
from collections.abc import Iterator, Sequence
from functools import lru_cache

import numpy as np

from durata.core.arrays import Array
from durata.core.dataset import Column, number_text
from durata.core.errors import DurataError, listing
from durata.core.result import Note
from durata.readers.cells import CellReader, Codebook, joined, plural
from durata.readers.numerals import marks_shown
from durata.readers.source import Reading, ReadOptions, Source, check_rows, column_name, tidy
from durata.readers.table_layout import (
    Body,
    Row,
    filled,
    is_empty,
    is_unsplit,
    quoted,
    resembles_data,
)

SAMPLE_ROWS = 200
FOOTER_WITHIN = 40
BLOCK_ROWS = 5_000


class TableSource(Source):
    """A table whose first rows that are not empty are `sample`, with the header at `header`."""

    row_word = "row"
    default_decimal: str | None = None

    def __init__(
        self, name: str, format: str, sample: list[Row], header: int | None, options: ReadOptions
    ) -> None:
        if not sample:
            raise DurataError(f"{name} is empty. Give a table with column names and rows of data.")
        if header is None:
            raise DurataError(
                f"{name} has no row of column names above its numbers. Add one, such as "
                "duration,event."
            )
        if is_unsplit(sample[header:]):
            raise DurataError(
                f"{name} has each whole row in one cell, as when Excel opens a CSV file with "
                "another separator. Give the original CSV file, or use Data > Text to Columns."
            )
        self._options, self._header, self._titles = options, sample[header], sample[:header]
        self._sample = sample[header + 1 :]
        self._body = Body.of(self._header, self._sample)
        names = [c if isinstance(c, str) else number_text(c) for c in self._header.cells]
        super().__init__(name, format, names)

    @abstractmethod
    def _rows(self, notes: list[Note]) -> Iterator[Row]:
        """Every row of the file, empty ones too."""

    def _check_row(self, row: Row) -> bool:
        """Refuse a row of data that cannot be trusted. Return whether it lacks its last cells."""
        return False

    def _read(self, positions: list[int]) -> Reading:
        notes: list[Note] = []
        books = [Codebook() for _ in positions]
        blocks: list[list[Array]] = [[] for _ in positions]
        numbered: list[Array] = []
        pending: list[tuple] = []
        short = []

        def store() -> None:
            numbers, *columns = zip(*pending, strict=True)
            numbered.append(np.array(numbers))
            for book, block, cells in zip(books, blocks, columns, strict=True):
                block.append(book.encode(cells))
            pending.clear()

        width = len(self._header.cells)
        for row in self._data_rows(notes):
            cells = row.cells
            if len(cells) != width:
                if self._check_row(row):
                    short.append(row.number)
                cells = [*cells, *[""] * (width - len(cells))]
            pending.append((row.number, *[cells[position] for position in positions]))
            if len(pending) == BLOCK_ROWS:
                store()
        if pending:
            store()
        if short:
            notes.append(
                Note(
                    "info",
                    f"{plural(len(short), self.row_word)} had fewer values than the header, and "
                    f"the last columns were read as missing ({self._places(short)}).",
                )
            )

        rows = joined(numbered, int)
        reader = CellReader(
            self.name,
            rows,
            self._options.decimal_mark,
            self._usual_decimal(),
            self.row_word,
            self._verbatim,
        )
        columns = [
            reader.column(self._names[position], list(book), joined(block))
            for position, book, block in zip(positions, books, blocks, strict=True)
        ]
        if _ends_in_sums(columns):
            text = f"Skipped {self._places([rows[-1]])}, which holds the columns' sums."
            notes.append(Note("warning", text))
            columns, rows = [each.take(np.arange(len(rows) - 1)) for each in columns], rows[:-1]
        return Reading(columns, rows, notes + reader.notes)

    def _data_rows(self, notes: list[Note]) -> Iterator[Row]:
        """The rows under the header, less those that are not data, which are counted in notes."""
        header = self._header
        name_at = filled(header.cells)[0]
        skipped: dict[str, list[int]] = {
            "above the header": [row.number for row in self._titles],
            "of units or descriptions under the header": [],
            "repeating the header": [],
            "of comment": [],
            "of totals or notes below the data": [],
        }
        _, units, repeats, comments, footer = skipped.values()
        if self._sample and self._body.is_second_header(self._sample[0]):
            units.append(self._sample[0].number)
        first_number = (units or [header.number])[0] + 1
        last: deque[Row] = deque()
        lead_name = lru_cache(maxsize=4096)(column_name)
        empty = trailing_empty = 0
        for row in self._rows(notes):
            number, cells = row
            if number < first_number:
                continue
            check_rows(self.name, number - header.number)
            lead = cells[name_at] if name_at < len(cells) else ""
            if isinstance(lead, str) and not lead[:1].isdigit():
                name = lead_name(lead)
                if not name and is_empty(cells):
                    trailing_empty += 1
                    continue
                if name == self._names[name_at] and self._is_header(cells):
                    repeats.append(number)
                    continue
                if lead.startswith("# ") and len(filled(cells)) == 1:
                    comments.append(number)
                    continue
            empty, trailing_empty = empty + trailing_empty, 0
            last.append(row)
            if len(last) > FOOTER_WITHIN:
                yield last.popleft()
        ending = list(last)
        start = self._body.footer_start(ending, self._sample)
        footer += [row.number for row in ending[start:]]
        yield from ending[:start]

        doubtful = [row for row in self._titles if self._body.holds_numbers(row)]
        doubtful += [row for row in self._sample[:1] if units and resembles_data(row, self._sample)]
        doubtful += [row for row in ending[start:] if self._body.holds_numbers(row)]
        if doubtful:
            text = (
                f"Skipped {self._places([row.number for row in doubtful])} as a title, a total or "
                "a note, though there are values in it. If that is data, write it like the other "
                "rows, directly beside them."
            )
            notes.append(Note("warning", text, f"It reads: {'; '.join(map(quoted, doubtful[:3]))}"))

        for what, numbers in skipped.items():
            if numbers:
                count = plural(len(numbers), self.row_word)
                notes.append(Note("info", f"Skipped {count} {what} ({self._places(numbers)})."))
        if empty + trailing_empty:
            notes.append(
                Note("info", f"Skipped {plural(empty + trailing_empty, 'empty ' + self.row_word)}.")
            )

    def _is_header(self, cells: Sequence[object]) -> bool:
        names = [column_name(str(cell)) for cell in cells]
        return [name for name in names if name] == [name for name in self._names if name]

    def _places(self, numbers: Sequence[int]) -> str:
        return f"{self.row_word}{'s' if len(numbers) > 1 else ''} {listing(numbers, 5)}"

    def _usual_decimal(self) -> str | None:
        """The decimal mark that the numeric columns of the first rows agree on."""
        texts = {
            cell
            for row in self._sample
            for at, cell in enumerate(row.cells)
            if at in self._body.numeric and isinstance(cell, str)
        }
        shown = marks_shown(map(tidy, texts))
        if shown:
            return shown.pop() if len(shown) == 1 else None
        return None if any("," in text for text in texts) else self.default_decimal


def _ends_in_sums(columns: list[Column]) -> bool:
    """Whether the last row is an unlabelled total, too exactly to be chance."""
    present = [each for each in columns if len(each.values) and not np.isnan(each.values[-1])]
    if not present or any(each.is_text for each in present):
        return False
    telling = 0
    for column in present:
        above, last = column.values[:-1], column.values[-1]
        with np.errstate(all="ignore"):
            if not np.isclose(np.nansum(above), last, rtol=1e-9, atol=0):
                return False
        telling += int((above > 0).sum() >= 3)
    return telling >= 2 or (telling == 1 and (present[0].values > 0).sum() > 10)
