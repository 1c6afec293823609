import csv

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from data_pipeline.errors import InputError
from data_pipeline.tables import read_table, write_table
from data_pipeline.tables.numbers import parse_degrees

COLUMNS = {"id": (), "name": (), "size": (), "amount": ("quantity",)}


@pytest.fixture
def table_of(tmp_path):
    def read(content, **options):
        path = tmp_path / "table.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_table(path, COLUMNS, **options)

    return read


def amounts(cells, delimiter, size):
    rows = [("size", "amount"), *((size, cell) for cell in cells)]
    return "\n".join(delimiter.join(f'"{cell}"' for cell in row) for row in rows)


@pytest.mark.parametrize(
    ("cells", "delimiter", "size", "expected"),
    [
        (["1,5", "2,125"], ";", "1", [1.5, 2.125]),
        (["1.5", "2.125"], ";", "1", [1.5, 2.125]),
        (["0,125", "2,125"], ";", "1", [0.125, 2.125]),
        (["6.000", "1,5"], ";", "1", [6000, 1.5]),
        (["6.000", "800"], ";", "49,41", [6000, 800]),
        (["6,000", "800"], ",", "1", [6000, 800]),
        (["6,000", "800"], "\t", "49.41", [6000, 800]),
        (["2.125", "3"], ",", "1", [2.125, 3]),
        (["1.234.567", "6.000"], ",", "1", [1234567, 6000]),
        (["1,234.5", "1.234,5"], ";", "1", [1234.5, 1234.5]),
        (["6 000", "6\u202f000,5", "6'000", "1,00,000"], ";", "1", [6000, 6000.5, 6000, 100000]),
        (["1,5E+03", "−2", "+3", ",5", "", "n/a"], ";", "1", [1500, -2, 3, 0.5, np.nan, np.nan]),
    ],
)
def test_numbers_with_one_reading(table_of, cells, delimiter, size, expected):
    values = table_of(amounts(cells, delimiter, size)).numbers("amount")
    np.testing.assert_array_equal(values, expected)


@pytest.mark.parametrize(
    ("cells", "delimiter", "size"),
    [
        (["6.000", "7"], ";", "1"),
        (["6,000", "7"], "\t", "1"),
        (["6.000", "7"], ";", "49.41"),
        (["1.500", "800"], ",", "49.41"),
        (["6.000", "1.5", "2,5"], ",", "1"),
    ],
)
def test_numbers_with_two_readings_are_refused(table_of, cells, delimiter, size):
    with pytest.raises(InputError, match=f"line 2.*{cells[0]}' could mean"):
        table_of(amounts(cells, delimiter, size)).numbers("amount")


def test_round_thousands_read_as_decimals_are_reported(table_of):
    table = table_of("size,amount\n49.41,6.000\n")
    assert table.numbers("amount") == [6]
    assert "was read as 6" in table.warnings[0]


@pytest.mark.parametrize(
    "cell", ["1_000", "6k", "1,2,3", "12 34", "1-2", "inf", "1e999", "5%", "0x10"]
)
def test_other_text_is_no_number(table_of, cell):
    with pytest.raises(InputError, match="line 3"):
        table_of(amounts(["1", cell], ",", "1")).numbers("amount")


@pytest.mark.parametrize(
    ("encoding", "name"),
    [
        ("cp1252", "Müller Straße, Café Ñandú"),
        ("cp1254", "Şişli Çağlayan İstasyonu"),
        ("cp1250", "Łódź Śródmieście"),
        ("cp1250", "Přerov nádraží"),
        ("cp850", "Müller Straße"),
        ("cp1251", "Заправка на Ленинском проспекте"),
        ("cp1253", "Πρατήριο καυσίμων Θεσσαλονίκης"),
    ],
)
def test_code_page_is_guessed_aloud_or_can_be_named(table_of, encoding, name):
    content = f"id;name\n1;{name}\n".encode(encoding)
    guessed, named = table_of(content), table_of(content, encoding=encoding)
    assert guessed.text("name") == named.text("name") == [name]
    assert "--encoding" in guessed.warnings[0]
    assert named.warnings == []


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("id,name\n1,Süd Köln\n2,".encode() + b"Caf\xe9\n", "line 3.*UTF-8"),
        (b"id,name\n1,a\x00b\n", "line 2.*zero byte"),
        (b"\xd0\xcf\x11\xe0 old", "Save it as .xlsx"),
        (b"PK\x03\x04 cut off", "not a readable Excel"),
        ("", "is empty"),
        ("id,name,amount\n1,Main St, North,5\n", "line 2 has 4 cells"),
        ("id,amount,note\n1,5,\n2,6,000,\n", "line 3 has 4 cells"),
        ('id,amount,name\n1,5,"North\n2,6,South\n', "line 2 opens a quotation"),
        ("id size amount\n1 5\n", "line 2 lacks a value"),
        ("id,Amount (petrol),Amount (diesel)\n1,5,6\n", "more than one column"),
    ],
)
def test_damaged_table_is_refused(table_of, content, message):
    with pytest.raises(InputError, match=message):
        table_of(content)


@pytest.mark.parametrize(
    ("cell", "expected"),
    [
        ("49°24'36\"N", 49.41),
        ("S 11,5°", -11.5),
        ("-0°30'", -0.5),
        ("4.95E+01", 49.5),
        ("49°61'", None),
        ("-5 S", None),
        ("5 W", None),
    ],
)
def test_latitudes(cell, expected):
    assert parse_degrees(cell, "NS") == pytest.approx(expected)


def test_written_text_is_never_a_formula_and_numbers_stay_numbers(tmp_path):
    texts = ["=1+1", "+49 6221", "-x", "@home", "\t=1", "'=quoted"]
    write_table(tmp_path / "t.csv", ["=id", "amount"], [(text, -2.5) for text in texts])
    rows = list(csv.reader((tmp_path / "t.csv").read_text().splitlines()))
    assert rows == [["'=id", "amount"], *(["'" + text, "-2.5"] for text in texts)]


@settings(derandomize=True, deadline=None, max_examples=60, database=None)
@given(
    st.lists(
        st.floats(allow_nan=False, allow_infinity=False)
        | st.integers(1000, 999_999).map(lambda n: n / 1000),
        min_size=1,
    )
)
def test_written_numbers_read_back_exactly_with_any_delimiter(tmp_path_factory, values):
    path = tmp_path_factory.getbasetemp() / "numbers.csv"
    write_table(path, ["id", "amount"], enumerate(values))
    path.write_text(path.read_text().replace(",", ";"))
    assert read_table(path, COLUMNS).numbers("amount").tobytes() == np.array(values).tobytes()


@pytest.mark.parametrize(
    ("hide", "named"),
    [
        (lambda sheet: setattr(sheet.row_dimensions[4], "hidden", True), "others: 4."),
        (lambda sheet: setattr(sheet.row_dimensions[4], "height", 0.1), "others: 4."),
        (lambda sheet: sheet.row_dimensions.group(3, 13, hidden=True), "9, 10 and 3 more."),
        (lambda sheet: sheet.column_dimensions.group("B", "C", hidden=True), "C ('amount')."),
        (lambda sheet: sheet.column_dimensions.group("D", "XFD", hidden=True), None),
        (lambda sheet: sheet.row_dimensions.group(20, 30, hidden=True), None),
        (lambda sheet: setattr(sheet.row_dimensions[1], "hidden", True), None),
    ],
    ids=["filter", "flat", "collapsed", "columns", "empty columns", "empty rows", "title"],
)
def test_hidden_cells_of_a_table_are_read_and_named(tmp_path, hide, named):
    book = openpyxl.Workbook()
    for row in (["Deliveries"], ["id", "name", "amount"], *([i, "x", 5] for i in range(11))):
        book.active.append(row)
    hide(book.active)
    book.save(tmp_path / "table.xlsx")
    table = read_table(tmp_path / "table.xlsx", COLUMNS)
    assert len(table) == 11
    assert [named in warning for warning in table.warnings] == ([True] if named else [])
