import io
from datetime import UTC, datetime

import openpyxl
import pytest

from assayd.errors import ConfigError
from assayd.lab.table import read_table


def rows(text):
    return read_table(text.encode(), "lab.csv", ["protein", "oil"])


@pytest.mark.parametrize(
    ("times", "first"),
    [
        (["2026-03-01 14:30"], datetime(2026, 3, 1, 14, 30)),
        (["2026-03-01T14:30:00Z"], datetime(2026, 3, 1, 14, 30, tzinfo=UTC)),
        (["2026-03-01T15:30:00+01:00"], datetime(2026, 3, 1, 14, 30, tzinfo=UTC)),
        (["01.03.2026 14:30"], datetime(2026, 3, 1, 14, 30)),
        (["01/03/2026 14:30", "13/03/2026 08:00"], datetime(2026, 3, 1, 14, 30)),
        (["3/1/2026 2:30 PM", "3/13/2026 8:00 AM"], datetime(2026, 3, 1, 14, 30)),
        (["01/03/2026 14:30"], None),
        (["2026-03-01"], None),
        (["01.03.26 14:30"], datetime(2026, 3, 1, 14, 30)),
        (["3/1/26 14:30", "3/13/26 8:00"], datetime(2026, 3, 1, 14, 30)),
        (["46082.6041666667"], datetime(2026, 3, 1, 14, 30)),
        (["46082"], None),
        (["1772375400"], datetime(2026, 3, 1, 14, 30, tzinfo=UTC)),
    ],
)
def test_a_time_is_read_only_if_it_has_one_meaning(times, first):
    row = rows("time,protein\n" + "".join(f"{time},8.5\n" for time in times))[0]
    assert (row.time, bool(row.fault)) == (first, first is None)


def test_a_bad_row_costs_no_other():
    found = rows("Lab report\nSample,Protein (%),Oil\na,8.5,n/a\nb,<0.1,3\nc,8,5,3,1\nd,,3.5\n")
    assert [row.values for row in found] == [{"protein": 8.5}, {"oil": 3}, {}, {"oil": 3.5}]
    assert [row.line for row in found if row.fault] == [5]
    assert "protein: '<0.1' is not a number" in found[1].skipped[0]


@pytest.mark.parametrize("delimiter", ",;\t")
def test_ids_may_hold_spaces_and_numbers(delimiter):
    text = "Plant 2 week 9\nsample , protein\n" + "".join(
        f"Silo 3 {101 + each},8.{each}\n" for each in range(25)
    )
    assert rows(text.replace(",", delimiter))[1][1:4] == ("Silo 3 102", None, {"protein": 8.1})


@pytest.mark.parametrize(
    ("date", "clock"),
    [("46082", "0,604166667"), ("01.03.2026", "14:30"), ("2026-03-01 00:00:00", "14:30:00")],
)
def test_date_and_time_may_have_a_column_each(date, clock):
    (row,) = rows(f"Date;Time;Protein\n{date};{clock};8,5 %\n")
    assert (row.time, row.values) == (datetime(2026, 3, 1, 14, 30), {"protein": 8.5})


def test_a_workbooks_date_without_a_time_is_not_midnight():
    book, saved = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["date", "protein"])
    book.active.append([datetime(2026, 3, 1), 8.5])
    book.save(saved)
    (row,) = read_table(saved.getvalue(), "lab.xlsx", ["protein"])
    assert row.time is None


def test_a_derived_propertys_column_is_not_taken_for_its_part():
    (row,) = read_table(b"sample,Protein (dry)\na,9\n", "lab.csv", ["protein", "protein_dry"])
    assert row.values == {"protein_dry": 9}


def test_a_table_without_the_properties_is_refused():
    with pytest.raises(ConfigError, match=r"lab\.csv: no header names"):
        rows("sample,fat\na,1\n")
