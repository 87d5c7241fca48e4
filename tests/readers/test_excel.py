from datetime import date
from pathlib import Path

import openpyxl
import pytest
import statsmodels

from durata.core.errors import DurataError
from tests.readers.reading import noted, plain, read

TABLE = [["Group", "Months"], ["North", 1.234], ["North", 6], ["South", "7,5"]]
VALUES = {"group": ["North", "North", "South"], "months": [1.234, 6, 7.5]}


def saved_book(folder, change=None, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    if change:
        change(sheet)
    book.save(folder / "book.xlsx")
    return folder / "book.xlsx"


def test_a_table_set_in_from_the_corner_with_a_title_and_a_total(tmp_path):
    rows = [["Weaning"], [], *([None, *row] for row in TABLE), [None, "Total", "=SUM(C4:C6)"]]
    data = read(saved_book(tmp_path, Notes=[["About"], ["Made up"]], Data=rows))
    assert plain(data) == VALUES
    assert data.row_numbers.tolist() == [4, 5, 6]
    assert noted(data, "The sheet 'Data' was read")


def test_a_choice_between_sheets_is_left_to_the_user(tmp_path):
    path = saved_book(tmp_path, First=TABLE[:3], Second=TABLE)
    with pytest.raises(DurataError, match=r"First, Second.*--sheet"):
        read(path, ["months"])
    assert plain(read(path, sheet="second")) == plain(read(path, sheet="2")) == VALUES


def test_a_merged_cell_stands_for_all_its_rows(tmp_path):
    assert plain(read(saved_book(tmp_path, lambda s: s.merge_cells("A2:A3"), Data=TABLE))) == VALUES


def test_hidden_rows_are_read_and_noted(tmp_path):
    data = read(saved_book(tmp_path, lambda s: s.row_dimensions.group(3, hidden=True), Data=TABLE))
    assert plain(data) == VALUES
    assert noted(data, "filters out 1 row")


def test_dates_are_not_numbers_and_errors_are_missing(tmp_path):
    path = saved_book(tmp_path, Data=[["a", "b"], [1, 2], [date(2020, 5, 1), "#DIV/0!"]])
    assert plain(read(path)) == {"a": ["1", "2020-05-01"], "b": [2, None]}


def test_a_formula_without_a_result_is_refused_if_it_is_read(tmp_path):
    path = saved_book(tmp_path, Data=[["a", "b"], [1, 2], [3, "=A3*2"]])
    assert plain(read(path, ["a"])) == {"a": [1, 3]}
    with pytest.raises(DurataError, match="Cell B3"):
        read(path)


def test_an_old_workbook_that_comes_with_statsmodels():
    path = next(Path(statsmodels.__file__).parent.glob("datasets/macrodata/src/*/*.xls"), None)
    if path is None:
        pytest.skip("this version of statsmodels has no .xls file")
    values = plain(read(path, sheet="Quarterly"))
    assert (len(values["date"]), values["date"][1]) == (251, "1947-04-01")
    assert values["gdpc96"][:2] == [1772.204, 1769.486]


def test_rows_left_in_one_cell_are_explained(tmp_path):
    with pytest.raises(DurataError, match="Text to Columns"):
        read(saved_book(tmp_path, Data=[["a;b"], ["1;2"]]))
