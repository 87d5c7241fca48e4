"""Where the data lie in a table made for people: below a title, above totals and notes."""

import re
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from durata.core.dataset import number_text
from durata.readers.cells import Cell, is_missing
from durata.readers.numerals import is_number
from durata.readers.source import column_name, tidy

HEADER_WITHIN = 100
TOTAL = re.compile(
    r"((grand|sub|column|overall)[ -]?)?(total[se]?|totaux|totaal|sum|summe|suma|somme|gesamt"
    r"|итого|всего|कुल)( (general|général|geral|rows|count|of .*))?\s*(\(.*\))?[:.]?",
    re.I,
)
SUMMARY = re.compile(r"(mean|average|median|count|all|overall|n|sd|min|max)\s*:?", re.I)
UNIT = re.compile(r"\(.+\)|\[.+\]|(in )?(day|week|month|year|cycle)s?|units?|[-=]+", re.I)
# A class of a published table, such as "12 or more" or "<1".
RANGE = re.compile(
    r"([<>≤≥]=?|(more|less|longer|shorter) than|over|under|above|below|at least|up to)?\s*[\d.,]+"
    r"\s*(\+|(-|–|to)\s*[\d.,]+)?\s*((day|week|month|year|cycle)s?)?"
    r"\s*(\+|(or|and|&) (more|over|above|longer|older|less|under|up))?"
    r"\s*((day|week|month|year)s?)?",
    re.I,
)
REMARK = re.compile(r"[#*†©]|\(\d+ rows?\b|[^\W\d][\w .]*:(\s|$)|n\s*=", re.I)


class Row(NamedTuple):
    number: int  # as the user's editor or spreadsheet shows it
    cells: Sequence[Cell]


def kind(cell: Cell) -> str:
    """'number', 'text' or, for an empty or missing cell, ''."""
    if not isinstance(cell, str):
        return "number"
    text = tidy(cell)
    return "number" if is_number(text) else "" if is_missing(text) else "text"


def filled(cells: Sequence[Cell]) -> list[int]:
    return [at for at, cell in enumerate(cells) if not isinstance(cell, str) or tidy(cell)]


def is_empty(cells: Sequence[Cell]) -> bool:
    return all(isinstance(cell, str) and not (cell and tidy(cell)) for cell in cells)


def matches(cells: Sequence[Cell], expected: Collection[str]) -> int:
    return len({column_name(cell) for cell in cells if isinstance(cell, str)} & set(expected))


def find_header(rows: Sequence[Row], expected: Collection[str]) -> int | None:
    """The index of the header among the first rows that are not empty.

    It is the row with the most expected names or, failing that, the most different words.
    """
    best, best_score = None, None
    rows_of_numbers = 0
    if not rows:
        return None
    usual_width = Counter(len(filled(row.cells)) for row in rows[-20:]).most_common(1)[0][0]
    usual_length = Counter(len(row.cells) for row in rows[-20:]).most_common(1)[0][0]
    for index, row in enumerate(rows[:HEADER_WITHIN]):
        kinds = [kind(cell) for cell in row.cells]
        words = {tidy(str(cell)) for cell, k in zip(row.cells, kinds, strict=True) if k == "text"}
        found, width = matches(row.cells, expected), len(filled(row.cells))
        is_remark = bool(REMARK.match(tidy(str(row.cells[filled(row.cells)[0]]))))
        if found or (words and not rows_of_numbers):
            following = rows[index + 1] if index + 1 < len(rows) else row
            # In a table of one column, only what follows tells the title from the header.
            leads = width == 1 and all(kind(cell) != "text" for cell in following.cells)
            touches = following.number == row.number + 1
            fits = max(2, usual_width - 1) <= width <= usual_length and "number" not in kinds
            score = (found, fits, len(words) - is_remark, width, leads, touches)
            if best_score is None or score > best_score:
                best, best_score = index, score
        if "number" in kinds and width >= usual_width and not is_remark and best != index:
            rows_of_numbers += 1
            if best_score and best_score[0] == len(expected):
                break
    return best


@dataclass(frozen=True)
class Body:
    """What the first rows of data look like, to tell other rows from them."""

    width: int
    numeric: frozenset[int]

    @classmethod
    def of(cls, header: Row, rows: Sequence[Row]) -> "Body":
        tally = Counter((at, kind(cell)) for row in rows[:40] for at, cell in enumerate(row.cells))
        named = filled(header.cells)
        return cls(
            len(named), frozenset(at for at in named if tally[at, "number"] > tally[at, "text"])
        )

    def holds_numbers(self, row: Row) -> bool:
        return any(kind(row.cells[at]) == "number" for at in self.numeric if at < len(row.cells))

    def is_second_header(self, row: Row) -> bool:
        """Whether the row under the header holds units or descriptions."""
        kinds = [kind(cell) for cell in row.cells]
        words = sum(kinds[at] == "text" for at in self.numeric if at < len(kinds))
        if "number" in kinds or not self.numeric:
            return False
        has_unit = any(UNIT.fullmatch(tidy(str(row.cells[at]))) for at in filled(row.cells))
        return words >= 2 or has_unit

    def footer_start(self, last: Sequence[Row], earlier: Sequence[Row]) -> int:
        """The index among the `last` rows from which all are totals or notes."""

        def climb(start: int, is_apart: bool) -> int:
            while start > 0:
                row = last[start - 1]
                above = [other for other in (*earlier, *last) if other.number < row.number]
                if not above or not self._is_footer(row, above, is_apart):
                    break
                start -= 1
            return start

        # Less is needed to pass for a note in a block that an empty row sets apart from the data.
        loose = range(max(climb(len(last), True), 1), len(last))
        gap = next((at for at in loose if last[at].number > last[at - 1].number + 1), len(last))
        return climb(gap, False)

    def _is_footer(self, row: Row, above: Sequence[Row], is_apart: bool) -> bool:
        places = filled(row.cells)
        at = next((place for place in places if kind(row.cells[place]) == "text"), None)
        if at is None:
            return False
        text = tidy(str(row.cells[at]))
        # "Total" can be a category, such as total weaning. Then other rows have it too.
        if any(at < len(other.cells) and other.cells[at] == row.cells[at] for other in above):
            return False
        if TOTAL.fullmatch(text) and (at == places[0] or text.lower().endswith("total")):
            return True
        if at != places[0]:
            return False
        if SUMMARY.fullmatch(text) and (is_apart or at in self.numeric):
            return True
        has_numbers = any(kind(row.cells[p]) == "number" for p in places if p in self.numeric)
        if REMARK.match(text) and (at in self.numeric or is_apart or not has_numbers):
            return True
        if RANGE.fullmatch(text) and at in self.numeric:
            return False
        is_sentence = text.count(" ") >= 2
        if self.width == 1:
            return at in self.numeric and (is_apart or is_sentence)
        if len(places) == 1:
            return is_apart or is_sentence or at in self.numeric
        return is_apart and is_sentence and (at in self.numeric or not has_numbers)


def resembles_data(first: Row, rows: Sequence[Row]) -> bool:
    """Whether a first row without numbers names a range, or has a value that later rows have."""
    return any(
        RANGE.fullmatch(tidy(str(first.cells[at])))
        or any(at < len(row.cells) and row.cells[at] == first.cells[at] for row in rows[1:])
        for at in filled(first.cells)
    )


def quoted(row: Row) -> str:
    cells = (cell if isinstance(cell, str) else number_text(cell) for cell in row.cells)
    return f"'{', '.join(cells)[:80]}'"


def is_unsplit(rows: list[Row]) -> bool:
    """Whether the header and each row under it stand whole in one cell."""
    if len(rows) < 2 or any(len(filled(row.cells)) > 1 for row in rows):
        return False
    texts = [str(row.cells[filled(row.cells)[0]]) for row in rows]
    if all(map(is_number, texts[1:])):
        return False
    return any(all(separator in text for text in texts) for separator in ";\t") or all(
        text.count(",") == texts[0].count(",") > 0 for text in texts
    )
