"""Stata files. Rows have a fixed width, so the wanted columns are sliced from blocks of them."""

from itertools import accumulate

import numpy as np

from durata.core.arrays import Array
from durata.core.dataset import Column
from durata.core.result import Note
from durata.readers.cells import CellReader, Codebook, joined, widen
from durata.readers.clocks import stata_clock
from durata.readers.encoding import Decoder, is_utf8
from durata.readers.files import BLOCK_BYTES, InputFile
from durata.readers.source import Reading, ReadOptions, Source, check_rows, counted, damaged, tidy
from durata.readers.stata_header import (
    LONG_STRING,
    Cursor,
    read_header,
    read_long_strings,
    read_value_labels,
    until_zero,
)

# The stored value of a plain full stop. Those above it are .a to .z.
FIRST_MISSING = {"i1": 101, "i2": 32_741, "i4": 2_147_483_621, "f4": 2.0**127, "f8": 2.0**1023}


class StataSource(Source):
    def __init__(self, file: InputFile, options: ReadOptions) -> None:
        self._file, self._options = file, options
        with file.open() as stream:
            self._header = header = read_header(Cursor(stream, file.name))
        check_rows(file.name, header.rows)
        decoder = self._decoder()
        names = [self._text(name, decoder) for name in header.names]
        super().__init__(file.name, f"Stata {header.version}", names)

    def _decoder(self) -> Decoder:
        return Decoder(self._file.name, self._options.encoding)

    def _read(self, positions: list[int]) -> Reading:
        header = self._header
        with self._file.open() as stream:
            cursor = Cursor(stream, self.name)
            if read_header(cursor) != header:
                raise damaged(self.name, "it changed while it was being read")
            stored, books = self._slice_rows(cursor, positions)
            long = [p for p in positions if header.types[p] == LONG_STRING]
            strings = read_long_strings(cursor, header.version, {k for p in long for k in books[p]})
            wanted = {header.label_names[position] for position in positions}
            label_sets = read_value_labels(cursor, header.version, wanted)

        texts = {
            position: [strings[cell] if position in long else until_zero(cell) for cell in book]
            for position, book in books.items()
        }
        decoder, quiet = self._decoder(), self._decoder()
        decoder.learn(
            [text for labels in label_sets.values() for text in labels.values()]
            + [text for column in texts.values() for text in column]
        )
        rows = np.arange(1, header.rows + 1)
        cells = CellReader(
            self.name, rows, self._options.decimal_mark, ".", verbatim=self._verbatim
        )
        columns, extended = [], {}
        for position in positions:
            name = self._names[position]
            about = tidy(self._text(header.descriptions[position], quiet))
            if position in texts:
                decoded = [self._text(text, decoder) for text in texts[position]]
                columns.append(cells.column(name, decoded, stored.pop(position), about))
                continue
            values, extended[name] = self._numbers(stored.pop(position), header.types[position])
            clock = stata_clock(header.formats[position].decode("ascii", "replace"))
            labels = {
                float(code): label
                for code, text in label_sets.get(header.label_names[position], {}).items()
                if code < FIRST_MISSING["i4"] and (label := tidy(self._text(text, decoder)))
            }
            columns.append(
                Column(values, labels, False, about, clock, marked_missing=extended[name])
            )

        notes = decoder.notes + cells.notes
        notes += counted(
            "Stata's extended missing values (.a to .z) were read as missing", extended
        )
        if any(wanted) and not label_sets:
            notes.append(
                Note("info", f"{self.name} names value labels but holds none, so codes are shown.")
            )
        return Reading(columns, rows, notes)

    def _text(self, data: bytes, decoder: Decoder) -> str:
        # New files should be UTF-8, but keep a code page if they were converted from old ones.
        if self._header.version >= 118 and is_utf8(data):
            return data.decode()
        return decoder.decode(data)

    def _slice_rows(
        self, cursor: Cursor, positions: list[int]
    ) -> tuple[dict[int, Array], dict[int, Codebook]]:
        """Numbers as they are stored, and strings as codes into a book for each column."""
        types, rows = self._header.types, self._header.rows
        offsets = [0, *accumulate(int(code[1:]) for code in types)]
        width = offsets[-1]
        row_type = np.dtype(
            {
                "names": [str(position) for position in positions],
                "formats": [cursor.order + types[position] for position in positions],
                "offsets": [offsets[position] for position in positions],
                "itemsize": width,
            }
        )
        books = {p: Codebook() for p in positions if types[p] not in FIRST_MISSING}
        blocks: dict[int, list[Array]] = {position: [] for position in positions}
        step = max(1, BLOCK_BYTES // width)
        for first in range(0, rows, step):
            block = np.frombuffer(cursor.take(min(step, rows - first) * width), row_type)
            for position in positions:
                cells = block[str(position)]
                blocks[position].append(
                    books[position].encode(cells.tolist()) if position in books else cells.copy()
                )
        return {position: joined(blocks.pop(position)) for position in positions}, books

    def _numbers(self, stored: Array, code: str) -> tuple[Array, int]:
        """The values, and how many were extended missing values."""
        version = self._header.version
        first_missing = FIRST_MISSING[code]
        if version < 113 and code[0] == "i":
            first_missing = np.iinfo(code).max
        elif version <= 105 and code == "f8":
            first_missing = 2.0**333
        if not len(stored):
            return np.empty(0), 0
        with np.errstate(invalid="ignore"):
            missing = stored >= first_missing
            extended = int((stored > first_missing).sum()) if version >= 113 else 0
        values = widen(stored)
        values[missing] = np.nan
        return values, extended
