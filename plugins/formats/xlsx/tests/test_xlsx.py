import datetime

import openpyxl
import pytest

from distill_core import InputError, get_code, get_noise, get_state


def save(path, **sheets):
    book = openpyxl.Workbook()  # its first sheet stays empty
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def test_each_kind_of_table_by_its_sheet(tmp_path):
    book = save(
        tmp_path / "book.xlsx",
        code=[
            ["My code"],
            [],
            [None, 1, 1, 0, 0, 0, 0],
            [None, False, False, False, True, True, 0],
        ],
        edges=[["from", "to"], [1, 2], [2, 3]],
        rates=[["qubit", "erasure"], [1, 0.1], [2, 0.2]],
        log=[[datetime.date(2024, 1, 2)]],
    )
    assert get_code(f"{book},matrix=code").checks.tolist() == get_code("XXI,ZZI").checks.tolist()
    assert get_state(f"graph:{book},matrix=edges").paulis() == ["+XZI", "+ZXZ", "+IZX"]
    assert get_noise(f"rates:{book},matrix=rates").erasure.tolist() == [0.1, 0.2]
    with pytest.raises(InputError, match="it has: code, edges, rates, log"):
        get_code(book)
    with pytest.raises(InputError, match="sheet log: A1 holds a date"):
        get_state(f"graph:{book},matrix=log")


def test_a_damaged_workbook_is_refused(tmp_path):
    book = save(tmp_path / "book.xlsx", about=[["From the lab"]], code=[["XXXX"], ["ZZZZ"]])
    assert get_code(book).k == 2
    book.write_bytes(book.read_bytes()[:-100])
    with pytest.raises(InputError, match="damaged"):
        get_code(book)


@pytest.mark.parametrize("error", ["#SPILL!", "#REF!", "#WERT!"])
def test_an_error_cell_is_named(tmp_path, error):
    book = openpyxl.Workbook()
    for row in (["XXXX"], [error], ["ZZZZ"]):
        book.active.append(row)
    book.active["A2"].data_type = "e"
    book.save(tmp_path / "book.xlsx")
    with pytest.raises(InputError, match=f"A2 holds the spreadsheet error '{error}"):
        get_code(tmp_path / "book.xlsx")


def test_one_limit_holds_for_all_sheets(tmp_path, monkeypatch):
    monkeypatch.setattr("distill_xlsx.MAX_CELLS", 1000)
    far = {f"far{i}": [[]] * 400 + [["end"]] for i in range(3)}
    book = save(tmp_path / "book.xlsx", code=[["XXXX"], ["ZZZZ"]], **far)
    with pytest.raises(InputError, match=r"past the limit of 1,000 cells.*matrix=NAME"):
        get_code(book)
    assert get_code(f"{book},matrix=code").k == 2
